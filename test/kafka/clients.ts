// Ways to write and read topics in tests: our client, stock kafkajs, and kcat as an independent one.
import { execFile } from 'node:child_process';
import kafkajs from 'kafkajs';
import { onTestFinished } from 'vitest';
import type { Compression, Fetcher, KafkaClient, OutgoingBatch, TopicPartition } from '../../src/kafka/client.js';
import { connectKafka } from '../../src/kafka/connect.js';
import { createOutbox } from '../../src/kafka/outbox.js';
import type { KafkaConnection } from '../../src/plan/nodes/connections.js';
import { silentLogger } from '../../src/support/logger.js';
import { findTool, kafkaBrokers, uniqueName } from '../support/services.js';
import { recordsOf } from './batches.js';

/** A client that is closed when the test ends. */
export async function connect(connection: KafkaConnection = { brokers: kafkaBrokers() }, log = silentLogger) {
  const client = await connectKafka(connection, { clientId: 'test', log });
  onTestFinished(() => client.close());
  return client;
}

export async function newTopic(client: KafkaClient, partitions = 1, config: Record<string, string> = {}) {
  const { name } = await client.admin.ensureTopic({ name: uniqueName('kafka-test'), partitions, config });
  onTestFinished(() => client.admin.deleteTopics([name]).catch(() => undefined));
  return { topic: name, partition: 0 };
}

export function batchesOf(
  { topic, partition }: TopicPartition,
  values: string[],
  key?: Buffer,
  compression?: Compression,
) {
  const outbox = createOutbox();
  for (const value of values)
    outbox.append(topic, partition, { key: key ?? null, value: Buffer.from(value) }, compression);
  return outbox.take();
}

export const openProducer = (client: KafkaClient, id = uniqueName('kafka-test')) => client.openProducer(id, 60_000);

export async function commitBatches(client: KafkaClient, batches: OutgoingBatch[]) {
  const producer = await openProducer(client);
  const transaction = producer.begin();
  const offsets = await transaction.send(batches);
  await transaction.commit();
  await producer.close();
  return offsets;
}

/** The committed records from `offset` to the partition's present end. It waits for open transactions to end. */
export async function readRecords(client: KafkaClient, partition: TopicPartition, offset = 0) {
  const [end] = await client.admin.listOffsets([partition], 'end');
  const fetcher = client.createFetcher();
  fetcher.assign(partition, offset);
  const parts = [];
  for (let position = offset; position < end;) {
    for (const { records, nextOffset } of await fetcher.poll(1000)) {
      parts.push(recordsOf(records));
      position = nextOffset;
    }
  }
  await fetcher.close();
  return parts.flat();
}

export async function readValues(client: KafkaClient, partition: TopicPartition, offset = 0) {
  return (await readRecords(client, partition, offset)).map(({ value }) => value);
}

export async function joinAlone(client: KafkaClient, topic: string, group = uniqueName('kafka-test')) {
  const member = client.createGroupMember({ group, sessionTimeoutMs: 30_000, onRebalance: () => undefined });
  const join = async () => {
    const assign = async (subscriptions: ReadonlyMap<string, Buffer>) => new Map(subscriptions);
    return (await member.join({ topics: [topic], subscription: Buffer.from(uniqueName('nonce')), assign })).membership;
  };
  return { member, join, group, membership: await join() };
}

export const numbered = (count: number, width = 0) =>
  Array.from({ length: count }, (_, index) => `${index}`.padEnd(width, '.'));

/** Polls until `count` records have come, and gives them with their partitions. */
export async function pollFor(fetcher: Fetcher, count: number) {
  const seen = [];
  while (seen.length < count) {
    for (const { partition, records } of await fetcher.poll(1000)) {
      for (const { value } of recordsOf(records)) seen.push({ partition, value });
    }
  }
  return seen;
}

export function memberOf(client: KafkaClient, group: string, name: string, sessionTimeoutMs = 30_000) {
  const state = { rebalances: 0 };
  const member = client.createGroupMember({ group, sessionTimeoutMs, onRebalance: () => state.rebalances++ });
  const assign = async (subscriptions: ReadonlyMap<string, Buffer>) =>
    new Map([...subscriptions].map(([id, bytes]) => [id, Buffer.from(`${bytes} of ${subscriptions.size}`)]));
  const join = () => member.join({ topics: ['orders'], subscription: Buffer.from(name), assign });
  return Object.assign(state, { join, leave: () => member.leave() });
}

export function stockKafka(brokers = kafkaBrokers()) {
  const retry = { retries: 10, initialRetryTime: 50 };
  return new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING, connectionTimeout: 20_000, retry });
}

/** A stock `read_committed` consumer, whose `values` and `fetches` grow as it reads. */
export async function stockReader(
  topic: string,
  { brokers = kafkaBrokers(), offset = 0, maxBytesPerPartition = 1 << 20 } = {},
) {
  const consumer = stockKafka(brokers).consumer({
    groupId: uniqueName('kafka-test'),
    maxWaitTimeInMs: 50,
    maxBytesPerPartition,
  });
  onTestFinished(() => consumer.disconnect());
  const seen = { values: [] as string[], fetches: 0 };
  consumer.on(consumer.events.FETCH, () => seen.fetches++);
  consumer.on(consumer.events.GROUP_JOIN, () => consumer.seek({ topic, partition: 0, offset: String(offset) }));
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({
    autoCommit: false,
    eachMessage: async ({ message }) => void seen.values.push(String(message.value)),
  });
  return seen;
}

export const kcatTool = await findTool('kcat');

export function kcat(args: string[], input = '', brokers = kafkaBrokers()) {
  return new Promise<string>((resolve, reject) => {
    const options = { env: { ...process.env, ...kcatTool!.env }, maxBuffer: 1 << 28 };
    const done = (error: Error | null, stdout: string) => (error ? reject(error) : resolve(stdout));
    execFile(kcatTool!.command, ['-b', brokers.join(), '-q', ...args], options, done).stdin!.end(input);
  });
}
