import { statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startKafka } from '../../scripts/services/kafka.js';
import type { KafkaClient, TopicPartition } from '../../src/kafka/client.js';
import { findTruncation } from '../../src/runtime/kafka-host/truncation.js';
import { describeWith, waitFor } from '../support/services.js';
import { batchesOf, commitBatches, connect, newTopic, readValues } from './clients.js';

/** Writes a transaction, and waits for its marker. */
async function write(client: KafkaClient, partition: TopicPartition, ...values: string[]) {
  await commitBatches(client, batchesOf(partition, values));
  await readValues(client, partition);
}

async function fetchOnce(client: KafkaClient, partition: TopicPartition, offset: number, stopOffset?: number) {
  const fetcher = client.createFetcher();
  fetcher.assign(partition, offset, stopOffset);
  const { epochs, nextOffset } = await waitFor(async () => (await fetcher.poll(1000))[0]);
  await fetcher.close();
  return { ...epochs, nextOffset };
}

describeWith(['kafka'], 'a broker that comes back from a power cut', () => {
  test('shows by its leader epochs which partition has lost its tail', async () => {
    const kafka = await startKafka();
    const before = await connect({ brokers: kafka.brokers });
    const [cut, whole] = [await newTopic(before), await newTopic(before)];
    onTestFinished(() => kafka.stop());
    const segment = join(kafka.nodes[0].logDir, `${cut.topic}-0`, `${'0'.repeat(20)}.log`);
    await write(before, cut, 'a', 'b');
    const { size } = statSync(segment);
    await write(before, cut, 'c', 'd');
    await write(before, whole, 'a', 'b');
    expect(await fetchOnce(before, cut, 0)).toEqual({ first: 0, last: 0, nextOffset: 6 });

    await kafka.kill();
    truncateSync(segment, size);
    await kafka.start();
    const client = await connect({ brokers: kafka.brokers });
    await waitFor(() => client.admin.listOffsets([cut, whole], 'end'));
    await write(client, cut, 'e', 'f', 'g', 'h');
    await write(client, whole, 'c');

    expect((await fetchOnce(client, cut, 6)).first).toBeGreaterThan(0);
    expect(await fetchOnce(client, cut, 0, 3)).toEqual({ first: 0, last: 0, nextOffset: 3 });
    const { first, last } = await fetchOnce(client, whole, 0);
    expect([first, last > 0]).toEqual([0, true]);
    const stillHeld = [
      { ...whole, epoch: 0, offset: 3 },
      { ...whole, epoch: last, offset: 5 },
      { ...cut, epoch: 0, offset: 3 },
    ];
    expect(await findTruncation(client.admin, stillHeld)).toBeUndefined();
    expect(await findTruncation(client.admin, [...stillHeld, { ...cut, epoch: 0, offset: 6 }])).toBe(
      `topic ${cut.topic}, partition 0 was truncated, and no longer holds offsets 3 to 5 as they were read`,
    );
  });
});
