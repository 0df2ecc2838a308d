import { expect, onTestFinished, test } from 'vitest';
import { kafkaPartitionsOf, kafkaSource, startOffsetsOf, stopOffsetsOf } from '../../src/consumers/kafka.js';
import { createOutbox } from '../../src/kafka/outbox.js';
import type { Options } from '../../src/plan/nodes/options.js';
import type { SourcePlan } from '../../src/plan/nodes/source-plan.js';
import { commitBatches, connect, newTopic } from '../kafka/clients.js';
import { describeWith, uniqueName, waitFor } from '../support/services.js';

const sourceWith = (options: Options) => ({ name: 'orders', connector: { name: 'kafka', options } }) as SourcePlan;

test.for<[Options, string]>([
  [{}, 'needs a topic or a topicPattern'],
  [{ topic: ['a'], topicPattern: 'a.*' }, 'not both'],
  [{ topic: ['fine', 'two words'] }, 'not "two words"'],
  [{ topicPattern: 'orders-(' }, 'topicPattern must be a regular expression'],
])('a Kafka source refuses the options %j', ([options, message]) => {
  expect(kafkaSource.check?.(options)).toMatchObject([{ message: expect.stringContaining(message) }]);
});

describeWith(['kafka'], 'a Kafka source', () => {
  test("reads the topics whose whole name matches its pattern, but never the pipeline's own", async () => {
    const { admin } = await connect();
    const prefix = uniqueName('kafka-source');
    const names = ['us', 'eu', 'eu-old', 'late'].map((suffix) => `${prefix}-${suffix}`);
    onTestFinished(() => admin.deleteTopics(names));
    await Promise.all(names.map((name, index) => admin.ensureTopic({ name, partitions: index + 1 })));

    const found = await kafkaPartitionsOf(sourceWith({ topicPattern: `${prefix}-\\w+` }), admin, [names[3]]);
    expect(found.map(({ name, partition }) => `${name.slice(prefix.length)}/${partition}`)).toEqual([
      '-eu/0',
      '-eu/1',
      '-us/0',
    ]);
    await expect(kafkaPartitionsOf(sourceWith({ topicPattern: prefix }), admin)).rejects.toThrow('no topic matches');
  });

  test('names a missing topic, and the one that was probably meant', async () => {
    const client = await connect();
    const { topic } = await newTopic(client);
    await expect(kafkaPartitionsOf(sourceWith({ topic: [topic, `${topic}s`] }), client.admin)).rejects.toThrow(
      `source orders: the topic "${topic}s" does not exist; did you mean "${topic}"?`,
    );
  });

  test('starts and stops at the ends of a partition or at a time', async () => {
    const client = await connect();
    const { topic } = await newTopic(client);
    const outbox = createOutbox();
    for (const hour of [9, 10, 11])
      outbox.append(topic, 0, { key: null, value: null, timestamp: Date.UTC(2024, 4, 20, hour) });
    await commitBatches(client, outbox.take());
    await waitFor(async () => (await client.admin.listOffsets([{ topic, partition: 0 }], 'stable'))[0] === 4);
    const partitions = await kafkaPartitionsOf(sourceWith({ topic: [topic] }), client.admin);
    const start = (startAt: string) => startOffsetsOf(sourceWith({ startAt }), partitions, client.admin);
    const stop = (stopAt?: string) => stopOffsetsOf(sourceWith({ stopAt }), partitions, client.admin);

    expect(
      await Promise.all(['earliest', '2024-05-20T18:00:00+08:00', '1960-01-01T00:00:00Z', 'latest'].map(start)),
    ).toEqual([[0], [1], [0], [4]]);
    expect(await Promise.all(['2024-05-20T10:30:00Z', 'latest', undefined].map(stop))).toEqual([[2], [4], undefined]);
  });
});
