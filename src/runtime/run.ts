import { usesKafka } from '../plan/graph.js';
import type { Plan } from '../plan/nodes/plan.js';
import type { RunContext } from './run-context.js';

/** A run that is `stopped` can resume, or has no end. One that is `cut-short` had an end, and must start over. */
export type RunOutcome = 'finished' | 'stopped' | 'cut-short';

/** Runs a pipeline until its bounded input ends or the context's signal stops it. */
export async function runPipeline(plan: Plan, context: RunContext): Promise<RunOutcome> {
  if (!usesKafka(plan)) {
    const { runEmbedded } = await import('./embedded/host.js');
    return runEmbedded(plan, context);
  }
  if (context.settings.workers > 1) {
    const { runOnThreads } = await import('./threads/pool.js');
    await runOnThreads(plan, context);
  } else {
    const { runOnKafka } = await import('./kafka-host/host.js');
    await runOnKafka(plan, context, { index: 0 });
  }
  return context.signal.aborted ? 'stopped' : 'finished';
}
