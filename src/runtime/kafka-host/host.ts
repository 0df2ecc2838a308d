import { connectKafka } from '../../kafka/connect.js';
import type { Plan } from '../../plan/nodes/plan.js';
import type { RunContext } from '../run-context.js';
import { runWorker, type WorkerOptions } from './worker.js';

/** Runs one worker on its own connections. */
export async function runOnKafka(plan: Plan, context: RunContext, options: WorkerOptions): Promise<void> {
  const client = await connectKafka(context.settings.kafka, { clientId: `daymark-${plan.name}`, log: context.log });
  try {
    await runWorker(plan, context, client, options);
  } finally {
    await client.close();
  }
}
