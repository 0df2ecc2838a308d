import { loadPipeline } from '../config/load-pipeline.js';
import { loadSettings, misspeltVariables, withPlanConnections } from '../config/load-settings.js';
import type { Settings } from '../config/settings.js';
import type { Plan } from '../plan/plan.js';
import { formatProblem, TransientError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { createLogger } from '../support/stream-logger.js';
import { zoneDataVersion } from '../time/zones.js';
import { exitCodes, reportFailure } from './failure.js';
import { runMonitored } from './monitored-run.js';
import type { SettingFlags } from './setting-flags.js';
import { limitYoungGeneration, tuneEngine } from './tune-engine.js';
import { version } from './version.js';

function usesServer({ sources, sinks }: Plan): boolean {
  return [...sources, ...sinks].some(({ connector }) => connector.name === 'kafka' || connector.name === 'mysql');
}

async function loadAndRun(file: string, deployment: Settings, log: Logger, signal: AbortSignal): Promise<void> {
  for (const warning of misspeltVariables(process.env)) log.warn(warning);
  const plan = await loadPipeline(file, { registry: deployment.registry, waiting: { log, signal } });
  for (const text of plan.printed) process.stdout.write(`${text}\n`);
  for (const warning of plan.warnings) log.warn(formatProblem(warning));
  if (plan.queries.length === 0 || signal.aborted) return;

  log.info('starting', { pipeline: plan.name, version, timeZone: plan.timeZone, zoneData: zoneDataVersion() });
  const settings = withPlanConnections(deployment, plan);
  if (settings.workers === 1) limitYoungGeneration();
  await runMonitored(plan, { settings, log, signal }, settings.http.port !== undefined || usesServer(plan));
  log.info(signal.aborted ? 'stopped' : 'finished', { pipeline: plan.name });
}

/** `daymark run`. Its failures go to the log, where a collector expects them. */
export async function runCommand(file: string, flags: SettingFlags, signal: AbortSignal): Promise<number> {
  tuneEngine();
  let log = createLogger({ level: 'info', format: 'auto' });
  try {
    const deployment = loadSettings({ flags });
    log = createLogger(deployment.log);
    await loadAndRun(file, deployment, log, signal);
    return exitCodes.done;
  } catch (error) {
    // Stopping while waiting for a server loses nothing: what is not committed is read again.
    const wasStopped = signal.aborted && error instanceof TransientError;
    return wasStopped ? exitCodes.done : reportFailure(error, log.error);
  }
}
