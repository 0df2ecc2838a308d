import { exportPlan } from '../sql/export/export-plan.js';
import { exitCodes } from './failure.js';
import { openPipeline, printWarnings } from './open-pipeline.js';
import type { SettingFlags } from './setting-flags.js';

/** `daymark export`. */
export async function exportCommand(file: string, flags: SettingFlags): Promise<number> {
  const { plan, settings } = await openPipeline(file, flags);
  printWarnings(plan);
  process.stdout.write(exportPlan(plan, settings));
  return exitCodes.done;
}
