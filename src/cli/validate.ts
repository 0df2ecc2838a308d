import { createLogger } from '../support/stream-logger.js';
import { counted } from '../support/wording.js';
import { isPart } from './explain/steps.js';
import { exitCodes } from './failure.js';
import { openPipeline, printWarnings } from './open-pipeline.js';
import type { SettingFlags } from './setting-flags.js';

export async function validateCommand(file: string, connects: boolean, flags: SettingFlags): Promise<number> {
  const { plan, settings } = await openPipeline(file, flags);
  const print = (line: string): void => void process.stdout.write(`${line}\n`);
  printWarnings(plan);
  const parts = [
    ...(plan.tables.length > 0 ? [counted(plan.tables.length, 'table')] : []),
    counted(plan.sources.length, 'source'),
    counted(plan.queries.filter((query) => !isPart(query)).length, 'query', 'queries'),
    counted(plan.sinks.length, 'sink'),
  ];
  print(`${file} is valid: ${parts.join(', ')}`);
  if (!connects) return exitCodes.done;
  const { checkConnections } = await import('./connection-check.js');
  return checkConnections(plan, settings, createLogger(settings.log), print);
}
