import type { KafkaAdmin } from '../../kafka/client.js';
import { createOutbox } from '../../kafka/outbox.js';
import { usesStore } from '../../plan/changes/ledgers.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isStateful } from '../../plan/nodes/query-kinds.js';
import { FatalError } from '../../support/errors.js';
import type { RunContext } from '../run-context.js';
import { createEngine } from '../tasks/engine.js';

import { discoverAll } from './inputs/sources.js';
import type { Pipeline } from './pipeline.js';
import type { ProgressLog } from './stored/progress-log.js';
import { absentReaders, checkNoneAbsent, checkNoneRenamed, chooseRun, fitToManifest } from './stored/resuming.js';
import { ensureInternalTopic, internalTopicsOf, topicIdsOf, type InternalTopics } from './stored/topics.js';

type StateTopic = Exclude<keyof InternalTopics, 'progress'>;

function stateTopicsOf(plan: Plan): StateTopic[] {
  if (!plan.queries.some(isStateful)) return [];
  return usesStore(plan) ? ['shuffle', 'changelog', 'store'] : ['shuffle', 'changelog'];
}

/** Makes the mergers' topics for a first run, and gives the number of mergers. */
async function createStateTopics(plan: Plan, admin: KafkaAdmin, { settings }: RunContext): Promise<number> {
  const topics = internalTopicsOf(plan.name);
  const { replicationFactor, shufflePartitions } = settings.kafka;
  let mergers: number | undefined;
  for (const role of stateTopicsOf(plan)) {
    const topic = { name: topics[role], partitions: mergers ?? shufflePartitions, replicationFactor };
    const { partitions } = await ensureInternalTopic(admin, role, topic);
    mergers ??= partitions;
    if (partitions < mergers) {
      throw new FatalError(
        `topic ${topic.name} has ${partitions} partitions and needs ${mergers}, as many as ${topics.shuffle}`,
      );
    }
  }
  return mergers ?? 0;
}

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
  const { plan, warnings } = manifest === undefined ? { ...parts, warnings: [] } : fitToManifest(parts.plan, manifest);
  const topics = internalTopicsOf(plan.name);
  const partitions = await discoverAll(sources);
  if (manifest !== undefined) {
    checkNoneAbsent(plan, absentReaders(sources, partitions, progress));
    checkNoneRenamed(plan, partitions, progress);
  }
  if (chosenRun === undefined) for (const warning of warnings) context.log.warn(warning);
  const run = chosenRun ?? (await chooseRun(plan, sources, partitions, progress, context.log));
  const mergerCount = manifest?.mergers ?? (await createStateTopics(plan, admin, context));
  const topicIds = new Map(
    manifest === undefined
      ? await topicIdsOf(admin, [topics.progress, ...stateTopicsOf(plan).map((role) => topics[role])])
      : Object.entries(manifest.topicIds).map(([name, id]) => [name, id ?? undefined]),
  );

  const outbox = createOutbox(context.now);
  const engine = await createEngine(plan, context, {
    mergers: Math.max(1, mergerCount),
    shedsMergers: true,
    kafkaClient: client,
    resumes: manifest !== undefined || chosenRun !== undefined,
    kafka: { admin, outbox, replicationFactor: context.settings.kafka.replicationFactor },
  });
  return { ...parts, plan, topics, engine, outbox, mergerCount, run, topicIds, partitions };
}
