import { usesKafka } from '../plan/lineage.js';
import type { Plan } from '../plan/plan.js';
import type { RunContext } from './run-context.js';

/** Runs a pipeline until its bounded input ends or the context's signal stops it. */
export async function runPipeline(plan: Plan, context: RunContext): Promise<void> {
  if (!usesKafka(plan)) {
    const { runEmbedded } = await import('./embedded/host.js');
    return runEmbedded(plan, context);
  }
  if (context.settings.workers > 1) {
    const { runOnThreads } = await import('./threads/pool.js');
    return runOnThreads(plan, context);
  }
  const { runOnKafka } = await import('./kafka-host/host.js');
  return runOnKafka(plan, context, { index: 0 });
}
