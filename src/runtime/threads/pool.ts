import { Worker } from 'node:worker_threads';
import type { Plan } from '../../plan/nodes/plan.js';
import { runOnKafka } from '../kafka-host/host.js';
import type { RunContext } from '../run-context.js';
import { errorOf, type ThreadData, type ThreadMessage } from './messages.js';

/** The build puts the thread's entry point beside this code. */
const entryPoint = new URL('./worker-thread.js', import.meta.url);

function runThread(workerData: ThreadData, { log, telemetry, signal }: RunContext): Promise<void> {
  const thread = new Worker(entryPoint, { workerData });
  signal.addEventListener('abort', () => thread.postMessage('stop'));
  return new Promise<void>((resolve, reject) => {
    thread.on('error', reject);
    thread.on('exit', (code) => reject(new Error(`worker ${workerData.index} ended with code ${code}`)));
    thread.on('message', (posted: ThreadMessage) => {
      if (posted.kind === 'log') log[posted.level](posted.message, { ...posted.fields, worker: workerData.index });
      else if (posted.kind === 'telemetry') telemetry(posted.event);
      else if (posted.failure === undefined) resolve();
      else reject(errorOf(posted.failure));
    });
  }).finally(() => thread.terminate());
}

/**
 * Runs several workers, each a member of the group in its own right. The first has the main thread, and the others
 * start once it has checked the stored state. When one ends, the run is over or has failed, so all stop.
 */
export async function runOnThreads(plan: Plan, outer: RunContext): Promise<void> {
  const ending = new AbortController();
  const end = (): void => ending.abort();
  if (outer.signal.aborted) return;
  outer.signal.addEventListener('abort', end);
  const context = { ...outer, signal: ending.signal };
  const { settings } = context;

  const failures: unknown[] = [];
  const watch = (worker: Promise<void>): Promise<unknown> => worker.catch((error) => failures.push(error)).finally(end);
  const threads: Promise<unknown>[] = [];
  const onPrepared = (run: number): void => {
    for (let index = 1; index < settings.workers && !ending.signal.aborted; index++) {
      threads.push(watch(runThread({ plan, settings, index, run }, context)));
    }
  };
  await watch(runOnKafka(plan, context, { index: 0, onPrepared }));
  await Promise.all(threads);
  if (failures.length > 0) throw failures[0];
}
