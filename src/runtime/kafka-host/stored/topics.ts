import type { Settings } from '../../../config/settings.js';
import type { KafkaAdmin, TopicDescription } from '../../../kafka/client.js';
import { usesStore } from '../../../plan/changes/ledgers.js';
import type { Plan } from '../../../plan/nodes/plan.js';
import { isStateful } from '../../../plan/nodes/query-kinds.js';
import { delay } from '../../../support/delay.js';
import { FatalError } from '../../../support/errors.js';

export interface InternalTopics {
  readonly progress: string;
  readonly shuffle: string;
  readonly changelog: string;
  /** Only a pipeline with a keyed query or a ledger has it. */
  readonly store: string;
}

export function internalTopicsOf(pipeline: string): InternalTopics {
  return {
    progress: `${pipeline}-daymark-progress`,
    shuffle: `${pipeline}-daymark-shuffle`,
    changelog: `${pipeline}-daymark-changelog`,
    store: `${pipeline}-daymark-store`,
  };
}

/** Whether a topic holds the state of this or any other pipeline. */
export function isInternalTopic(topic: string): boolean {
  return Object.values(internalTopicsOf('')).some((suffix: string) => topic.endsWith(suffix));
}

// Only Daymark knows when these records are no longer needed. Kafka frees whole segments, so they are kept small.
const purgedConfig = {
  'cleanup.policy': 'delete',
  'retention.ms': '-1',
  'retention.bytes': '-1',
  'segment.bytes': `${64 * 2 ** 20}`,
  'max.message.bytes': `${2 * 2 ** 20}`,
};

const configs: Readonly<Record<keyof InternalTopics, Readonly<Record<string, string>>>> = {
  // The open segment is never compacted, and every start reads it whole.
  progress: { 'cleanup.policy': 'compact', 'segment.ms': '600000' },
  shuffle: purgedConfig,
  changelog: purgedConfig,
  // A restore reads all that is not compacted yet, and every deletion that is still kept.
  store: {
    'cleanup.policy': 'compact',
    'segment.bytes': `${64 * 2 ** 20}`,
    'segment.ms': '3600000',
    'delete.retention.ms': '3600000',
  },
};

/** The settings that decide whether Kafka may delete state by itself. */
const vitalSettings = ['cleanup.policy', 'retention.ms', 'retention.bytes'];

/** Creates an internal topic, or checks one that an administrator made beforehand. */
export async function ensureInternalTopic(
  admin: KafkaAdmin,
  role: keyof InternalTopics,
  topic: { readonly name: string; readonly partitions: number; readonly replicationFactor?: number },
): Promise<TopicDescription> {
  const config = configs[role];
  const [existing] = await admin.describeTopics([topic.name]);
  if (existing !== undefined) {
    const actual = await admin.topicConfig(topic.name);
    const wrong = vitalSettings.find((name) => name in config && actual[name] !== config[name]);
    if (wrong !== undefined) {
      throw new FatalError(
        `topic ${topic.name} has ${wrong}=${actual[wrong]}, which lets Kafka delete the pipeline's state; ` +
          `set it to ${config[wrong]}`,
      );
    }
  }
  return admin.ensureTopic({ ...topic, config });
}

type StateTopic = Exclude<keyof InternalTopics, 'progress'>;

function stateTopicsOf(plan: Plan): StateTopic[] {
  if (!plan.queries.some(isStateful)) return [];
  return usesStore(plan) ? ['shuffle', 'changelog', 'store'] : ['shuffle', 'changelog'];
}

/** Makes those of the mergers' topics that are missing, and gives the number of mergers. */
export async function createStateTopics(
  plan: Plan,
  admin: KafkaAdmin,
  { kafka }: Settings,
  mergers?: number,
): Promise<number> {
  const topics = internalTopicsOf(plan.name);
  const { replicationFactor, shufflePartitions } = kafka;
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

/** As the manifest holds them. */
export async function stateTopicIdsOf(plan: Plan, admin: KafkaAdmin): Promise<Record<string, string | null>> {
  const topics = internalTopicsOf(plan.name);
  const ids = await topicIdsOf(admin, [topics.progress, ...stateTopicsOf(plan).map((role) => topics[role])]);
  return Object.fromEntries([...ids].map(([name, id]) => [name, id ?? null]));
}

/** Topic ids by name. Brokers that have no ids give none. */
export type TopicIds = ReadonlyMap<string, string | undefined>;

export async function topicIdsOf(admin: KafkaAdmin, names: readonly string[]): Promise<TopicIds> {
  const topics = names.length === 0 ? [] : await admin.describeTopics([...new Set(names)]);
  return new Map(topics.map(({ name, id }) => [name, id]));
}

async function findReplacedTopic(admin: KafkaAdmin, expected: TopicIds): Promise<string | undefined> {
  const actual = await topicIdsOf(admin, [...expected.keys()]);
  for (const [name, expectedId] of expected) {
    if (!actual.has(name)) return `topic ${name} was deleted`;
    const id = actual.get(name);
    if (id !== undefined && expectedId !== undefined && id !== expectedId) {
      return `topic ${name} was deleted and made again`;
    }
  }
  return undefined;
}

const metadataSpreadMs = 1000;

/** Stops the run unless each topic is still the one that the stored offsets refer to. */
export async function verifyTopics(admin: KafkaAdmin, expected: TopicIds): Promise<void> {
  if ((await findReplacedTopic(admin, expected)) === undefined) return;
  // One broker may not have heard of a new topic yet.
  await delay(metadataSpreadMs);
  const finding = await findReplacedTopic(admin, expected);
  if (finding === undefined) return;
  throw new FatalError(
    `${finding}, so the pipeline's stored offsets no longer apply; run \`daymark reset\` to start over`,
  );
}
