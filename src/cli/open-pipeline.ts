import { loadPipeline } from '../config/load-pipeline.js';
import { loadSettings, withPlanConnections } from '../config/load-settings.js';
import type { Settings } from '../config/settings.js';
import type { Plan } from '../plan/nodes/plan.js';
import { formatProblem } from '../support/errors.js';
import type { SettingFlags } from './setting-flags.js';

/** A checked pipeline and the settings that it would run with. */
export async function openPipeline(file: string, flags: SettingFlags): Promise<{ plan: Plan; settings: Settings }> {
  const deployment = loadSettings({ flags });
  const plan = await loadPipeline(file, { registry: deployment.registry });
  return { plan, settings: withPlanConnections(deployment, plan) };
}

export function printWarnings({ warnings }: Plan): void {
  for (const warning of warnings) process.stderr.write(`warning: ${formatProblem(warning)}\n`);
}
