import { usesKafka } from '../plan/graph.js';
import type { Plan } from '../plan/nodes/plan.js';
import type { RunContext } from '../runtime/run-context.js';
import { runPipeline, type RunOutcome } from '../runtime/run.js';
import { version } from './version.js';

/** Runs a pipeline, with the status page, metrics and probes on the HTTP port if `opensPort`. */
export async function runMonitored(
  plan: Plan,
  context: Pick<RunContext, 'settings' | 'log' | 'signal'>,
  opensPort: boolean,
): Promise<RunOutcome> {
  const now = Date.now;
  if (!opensPort) return runPipeline(plan, { ...context, now, telemetry: () => undefined });

  const { startMonitor } = await import('../observability/monitor.js');
  const { http, commitInterval } = context.settings;
  const workers = usesKafka(plan) ? context.settings.workers : 1;
  const monitor = await startMonitor(plan, { http, commitInterval, workers, version, now, log: context.log });
  try {
    return await runPipeline(plan, { ...context, now, telemetry: monitor.telemetry });
  } finally {
    await monitor.close();
  }
}
