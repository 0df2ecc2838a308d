import { counted } from '../support/wording.js';
import { exitCodes } from './failure.js';
import { openPipeline, printWarnings } from './open-pipeline.js';
import type { SettingFlags } from './setting-flags.js';

export async function validateCommand(file: string, flags: SettingFlags): Promise<number> {
  const { plan } = await openPipeline(file, flags);
  printWarnings(plan);
  const parts = [
    counted(plan.sources.length, 'source'),
    counted(plan.queries.length, 'query', 'queries'),
    counted(plan.sinks.length, 'sink'),
  ];
  process.stdout.write(`${file} is valid: ${parts.join(', ')}\n`);
  return exitCodes.done;
}
