import { createOutbox } from '../../kafka/outbox.js';
import { createEngine } from '../tasks/engine.js';

import { rereadSourcesFor } from './edits/reread-source.js';
import { discoverAll } from './inputs/sources.js';
import type { Pipeline } from './pipeline.js';
import type { ProgressLog } from './stored/progress-log.js';
import { checkInputs, fitToManifest } from './stored/resuming.js';
import { createStateTopics, internalTopicsOf, stateTopicIdsOf } from './stored/topics.js';
import { PlanOutdated } from './waiting.js';

export interface Preparation extends Pick<Pipeline, 'plan' | 'context' | 'client' | 'sources' | 'allowance'> {
  /** Read to its end. */
  readonly progress: ProgressLog;
  /** For a further thread, the bounded run that the process's first worker chose. */
  readonly run?: number;
}

/** Checks the plan against the stored state and opens the sinks, before the worker disturbs the group by joining it. */
export async function preparePipeline({ progress, run: chosenRun, ...parts }: Preparation): Promise<Pipeline> {
  const { context, client, sources } = parts;
  const { admin } = client;
  const { manifest } = progress;
  const fit = fitToManifest(parts.plan, progress);
  if (fit === undefined) throw new PlanOutdated();
  const { plan, warnings } = fit;
  const topics = internalTopicsOf(plan.name);
  const { partitions, run } = await checkInputs(plan, sources, progress, context.log, chosenRun);
  if (chosenRun === undefined) for (const warning of warnings) context.log.warn(warning);

  const mergerCount = manifest?.mergers ?? (await createStateTopics(plan, admin, context.settings));
  const storedIds = manifest?.topicIds ?? (await stateTopicIdsOf(plan, admin));
  const topicIds = new Map(Object.entries(storedIds).map(([name, id]) => [name, id ?? undefined]));

  const outbox = createOutbox(context.now);
  const engine = await createEngine(plan, context, {
    mergers: Math.max(1, mergerCount),
    shedsMergers: true,
    kafkaClient: client,
    resumes: manifest !== undefined || chosenRun !== undefined,
    kafka: { admin, outbox, replicationFactor: context.settings.kafka.replicationFactor },
  });
  const reread = rereadSourcesFor(plan);
  const inputs = { sources: [...sources, ...reread], partitions: [...partitions, ...(await discoverAll(reread))] };
  return { ...parts, ...inputs, plan, written: parts.plan, topics, engine, outbox, mergerCount, run, topicIds };
}
