import type { PartitionId } from '../formats/record.js';
import type { KafkaAdmin, OffsetTarget, TopicPartition } from '../kafka/client.js';
import { checkTopicName } from '../kafka/topic-name.js';
import { keyFormats } from '../plan/key-format.js';
import type { OptionsOf, OptionSpecs } from '../plan/nodes/options.js';
import { labelOf, type SourcePlan } from '../plan/nodes/source-plan.js';
import { FatalError, messageOf, PipelineError, quote } from '../support/errors.js';
import { didYouMean } from '../support/nearest.js';
import type { SourceConnector } from './source.js';

const options = {
  topic: { type: 'strings', help: 'The topic to read, or a list of topics. Each must exist.' },
  topicPattern: {
    type: 'string',
    help: 'A regular expression in place of `topic`. Every topic whose whole name matches is read.',
  },
  startAt: {
    type: 'string',
    default: 'earliest',
    help: 'Where the first run starts: `earliest`, `latest` or a time. Later runs resume where the last one stopped.',
  },
  stopAt: {
    type: 'string',
    help: 'Makes the run bounded: `latest` for the records that exist when it starts, or a time.',
  },
  keyFormat: {
    type: 'choice',
    choices: keyFormats,
    help: "How keys are encoded, for columns with `metadata: key`. `raw` has numbers in binary, as Kafka's serializers write them. By default each key's bytes tell, and a key that could be read in two ways is a bad record.",
  },
  keySubject: {
    type: 'string',
    help: "The registry's subject for the keys' schemas. The default is <topic>-key, in the context of `subject`.",
  },
} as const satisfies OptionSpecs;

type KafkaSourceOptions = OptionsOf<typeof options>;

export const kafkaSource: SourceConnector = {
  name: 'kafka',
  summary: 'Reads the committed records of Kafka topics.',
  options,
  traits: { usesTopics: true, needsServer: true },
  formats: [
    'json',
    'csv',
    'avro',
    'protobuf',
    'json-schema',
    'debezium-json',
    'debezium-avro',
    'canal-json',
    'maxwell-json',
  ],
  isBounded: ({ stopAt }) => stopAt !== undefined,
  metadata: ['key', 'headers', 'timestamp', 'topic', 'partition', 'offset'],
  check(given) {
    const { topic = [], topicPattern } = given as KafkaSourceOptions;
    if (topicPattern !== undefined) {
      const message = topic.length > 0 ? 'give topic or topicPattern, not both' : checkPattern(topicPattern);
      return message === undefined ? [] : [{ option: 'topicPattern', message }];
    }
    if (topic.length === 0) return [{ option: 'topic', message: 'a Kafka source needs a topic or a topicPattern' }];
    return topic.flatMap((name) => checkTopicName(name) ?? []).map((message) => ({ option: 'topic', message }));
  },
};

function checkPattern(pattern: string): string | undefined {
  try {
    new RegExp(pattern);
    return undefined;
  } catch (error) {
    return `topicPattern must be a regular expression, and ${quote(pattern)} is not: ${messageOf(error).split(': ').at(-1)}`;
  }
}

const optionsOf = (source: SourcePlan): KafkaSourceOptions => source.connector.options as KafkaSourceOptions;

/**
 * The source's partitions as they are now, by topic and number. A pattern never matches Kafka's own topics, nor
 * `ownTopics`, which the pipeline writes and would otherwise read back for ever.
 */
export async function kafkaPartitionsOf(
  source: SourcePlan,
  admin: KafkaAdmin,
  ownTopics: readonly string[] = [],
): Promise<PartitionId[]> {
  const { topic = [], topicPattern } = optionsOf(source);
  const names = topicPattern === undefined ? [...new Set(topic)] : await matchingTopics(topicPattern, admin, ownTopics);
  if (names.length === 0) {
    throw new FatalError(`${labelOf(source)}: no topic matches the topicPattern ${quote(topicPattern ?? '')}`);
  }
  const found = new Map((await admin.describeTopics(names)).map(({ name, partitions }) => [name, partitions]));
  const missing = topic.find((name) => !found.has(name));
  if (missing !== undefined) {
    const advice = didYouMean(missing, await admin.listTopics()) || '; create it, or correct the name';
    throw new FatalError(`${labelOf(source)}: the topic "${missing}" does not exist${advice}`);
  }
  return names.sort().flatMap((name) =>
    Array.from({ length: found.get(name) ?? 0 }, (_, partition): PartitionId => ({
      source: source.name,
      kind: 'topic',
      name,
      partition,
    })),
  );
}

async function matchingTopics(pattern: string, admin: KafkaAdmin, ownTopics: readonly string[]): Promise<string[]> {
  const wholeName = new RegExp(`^(?:${pattern})$`);
  return (await admin.listTopics()).filter(
    (name) => wholeName.test(name) && !name.startsWith('__') && !ownTopics.includes(name),
  );
}

/** Where a first run starts in each partition, in order. */
export function startOffsetsOf(
  source: SourcePlan,
  partitions: readonly PartitionId[],
  admin: KafkaAdmin,
): Promise<number[]> {
  const { startAt } = optionsOf(source);
  return admin.listOffsets(
    partitions.map(topicPartitionOf),
    startAt === 'earliest' ? startAt : targetOf(source, startAt),
  );
}

/** The first offset that a bounded run does not read in each partition, in order. Undefined without `stopAt`. */
export async function stopOffsetsOf(
  source: SourcePlan,
  partitions: readonly PartitionId[],
  admin: KafkaAdmin,
): Promise<number[] | undefined> {
  const { stopAt } = optionsOf(source);
  return stopAt === undefined
    ? undefined
    : admin.listOffsets(partitions.map(topicPartitionOf), targetOf(source, stopAt));
}

export const topicPartitionOf = ({ name, partition }: PartitionId): TopicPartition => ({ topic: name, partition });

/** The plan holds a time as ISO text with an offset, so the host's zone plays no part. */
function targetOf(source: SourcePlan, text: string): OffsetTarget {
  if (text === 'latest') return 'stable';
  const time = Date.parse(text);
  if (Number.isNaN(time)) throw new PipelineError(`${labelOf(source)}: ${quote(text)} is not a time`, source.place);
  return Math.max(0, time);
}
