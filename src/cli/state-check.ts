import type { KafkaClient } from '../kafka/client.js';
import type { Plan } from '../plan/nodes/plan.js';
import { isStateful } from '../plan/nodes/query-kinds.js';
import { prepareEdit } from '../runtime/kafka-host/edits/prepare-edit.js';
import type { Source } from '../runtime/kafka-host/inputs/input.js';
import { openSource } from '../runtime/kafka-host/inputs/sources.js';
import { readProgress } from '../runtime/kafka-host/stored/read-progress.js';
import { checkInputs, fitToManifest } from '../runtime/kafka-host/stored/resuming.js';
import type { RunContext } from '../runtime/run-context.js';
import { describeQuery } from '../state/edits/describe.js';
import type { Finding } from './trial.js';

/** What starting the file would do to the stored state. Throws the PipelineError with which `run` would refuse it. */
export async function checkStoredState(plan: Plan, context: RunContext, client: KafkaClient): Promise<Finding> {
  const progress = await readProgress(client, plan.name, context.signal);
  if (progress?.manifest === undefined) return { status: 'ok', text: 'there is none, so a run starts afresh' };
  const sources: Source[] = [];
  try {
    for (const source of plan.sources) sources.push(await openSource(plan, source, client.admin, context));
    const fit = fitToManifest(plan, progress);
    if (fit !== undefined) await checkInputs(fit.plan, sources, progress, context.log);
    const resumed = plan.queries.filter(isStateful).map((query) => `${describeQuery(query)} resumes`);
    const { lines, warnings } =
      fit === undefined
        ? await prepareEdit(plan, { context, client, progress, sources })
        : { lines: ['a run goes on from its positions', ...resumed], warnings: fit.warnings };
    return { status: warnings.length > 0 ? 'warn' : 'ok', text: [...lines, ...warnings].join('\n') };
  } finally {
    await Promise.all(sources.map((source) => source.close()));
  }
}
