import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/services/processes.js';
import type { KafkaClient } from '../../src/kafka/client.js';
import { createOutbox } from '../../src/kafka/outbox.js';
import { FatalError, TransientError } from '../../src/support/errors.js';
import { describeWith, kafkaBrokers, uniqueName, waitFor } from '../support/services.js';
import { commitBatches, connect, joinAlone, newTopic, openProducer, readRecords, stockKafka } from './clients.js';

function memberOf(client: KafkaClient, group: string, name: string, sessionTimeoutMs = 30_000) {
  const state = { rebalances: 0 };
  const member = client.createGroupMember({ group, sessionTimeoutMs, onRebalance: () => state.rebalances++ });
  const assign = async (subscriptions: ReadonlyMap<string, Buffer>) =>
    new Map([...subscriptions].map(([id, bytes]) => [id, Buffer.from(`${bytes} of ${subscriptions.size}`)]));
  const join = () => member.join({ topics: ['orders'], subscription: Buffer.from(name), assign });
  return Object.assign(state, { join, leave: () => member.leave() });
}

describeWith(['kafka'], 'a group member', () => {
  test("hears once of each rebalance, and gets its part of the leader's assignment", async () => {
    const client = await connect();
    const group = uniqueName('kafka-test');
    const [first, second] = [memberOf(client, group, 'first'), memberOf(client, group, 'second')];
    expect(`${(await first.join()).assignment}`).toBe('first of 1');

    const joining = second.join();
    await waitFor(() => first.rebalances === 1);
    const both = await Promise.all([first.join(), joining]);
    expect(both.map(({ assignment }) => `${assignment}`)).toEqual(['first of 2', 'second of 2']);
    expect(both[0].membership.generation).toBe(both[1].membership.generation);

    await first.leave();
    await waitFor(() => second.rebalances === 1);
    expect(`${(await second.join()).assignment}`).toBe('second of 1');
    expect(first.rebalances).toBe(1);
  });

  test('stays in its group through work that lasts longer than the session timeout, even during a rebalance', async () => {
    const client = await connect();
    const group = uniqueName('kafka-test');
    const [slow, newcomer] = [memberOf(client, group, 'slow', 3000), memberOf(client, group, 'newcomer')];
    const { membership } = await slow.join();
    const joining = newcomer.join();
    await sleep(4000);

    expect(slow.rebalances).toBe(1);
    expect((await slow.join()).membership).toEqual({ ...membership, generation: membership.generation + 1 });
    await joining;
  });

  test('leaves at once from the middle of its first join', async () => {
    const client = await connect();
    const group = uniqueName('kafka-test');
    const [settled, leaving] = [memberOf(client, group, 'settled'), memberOf(client, group, 'leaving', 600_000)];
    await settled.join();
    const joining = leaving.join().catch((error) => error);
    await waitFor(() => settled.rebalances === 1);
    await leaving.leave();

    expect(await joining).toBeInstanceOf(TransientError);
    expect(`${(await settled.join()).assignment}`).toBe('settled of 1');
  });

  test("names its topics where Kafka's tools look for them", async () => {
    const client = await connect();
    const { group } = await joinAlone(client, 'orders');
    const stock = stockKafka().admin();
    onTestFinished(() => stock.disconnect());
    await stock.connect();
    const [{ protocolType, members }] = (await stock.describeGroups([group])).groups;
    const { AssignerProtocol } = (await import('kafkajs')).default;
    expect(protocolType).toBe('consumer');
    expect(AssignerProtocol.MemberMetadata.decode(members[0].memberMetadata)?.topics).toEqual(['orders']);
  });

  test('names the setting when the broker refuses its session timeout', async () => {
    const joining = memberOf(await connect(), uniqueName('kafka-test'), 'hasty', 1).join();
    await expect(joining).rejects.toThrow(FatalError);
    await expect(joining).rejects.toThrow('set kafka.sessionTimeout');
  });
});

describeWith(['kafka'], 'the admin client', () => {
  test('creates a topic once, describes it, and gives it a new id when it is made again', async () => {
    const { admin } = await connect();
    const name = uniqueName('kafka-test');
    const wanted = { name, partitions: 3, config: { 'cleanup.policy': 'compact' } };
    const [made, raced] = await Promise.all([admin.ensureTopic(wanted), admin.ensureTopic(wanted)]);
    expect(raced).toEqual(made);
    expect(await admin.ensureTopic({ name, partitions: 9 })).toEqual({ name, partitions: 3, id: made.id });
    expect(await admin.describeTopics(['never-made', name])).toEqual([made]);
    expect(await admin.listTopics()).toContain(name);
    expect(await admin.topicConfig(name)).toMatchObject(wanted.config);

    await admin.deleteTopics(['never-made', name]);
    expect(await admin.describeTopics([name])).toEqual([]);
    expect((await admin.ensureTopic({ name })).id).not.toBe(made.id);
    await admin.deleteTopics([name]);
  });

  test('names the setting when there are too few brokers for the replication factor', async () => {
    const { admin } = await connect();
    await expect(admin.ensureTopic({ name: uniqueName('kafka-test'), replicationFactor: 99 })).rejects.toThrow(
      'lower kafka.replicationFactor',
    );
  });

  test('finds the first offset at or after a time, and the stable offset past the last record', async () => {
    const client = await connect();
    const partition = await newTopic(client);
    const outbox = createOutbox();
    for (const timestamp of [1000, 2000, 3000])
      outbox.append(partition.topic, 0, { key: null, value: null, timestamp });
    await commitBatches(client, outbox.take());
    await readRecords(client, partition);
    await waitFor(async () => (await client.admin.listOffsets([partition], 'stable'))[0] === 4);

    expect(await client.admin.listOffsets([partition, partition], 1500)).toEqual([1, 1]);
    expect(await client.admin.listOffsets([partition], Date.UTC(2200, 0))).toEqual([4]);
    expect(await client.admin.listOffsets([partition], 'earliest')).toEqual([0]);
  });

  test('deletes a group and its offsets only once it is empty', async () => {
    const client = await connect();
    const partition = await newTopic(client);
    const { member, membership, group } = await joinAlone(client, partition.topic);
    const transaction = (await openProducer(client)).begin();
    await transaction.sendOffsets(membership, [{ ...partition, offset: 1 }]);
    await transaction.commit();
    expect(await client.admin.committedOffsets(group, [partition])).toHaveLength(1);
    expect(await client.admin.groupMemberCount(group)).toBe(1);
    await expect(client.admin.deleteGroup(group)).rejects.toThrow('stop every replica first');

    await member.leave();
    await client.admin.deleteGroup(group);
    await client.admin.deleteGroup(group);
    expect(await client.admin.groupMemberCount(group)).toBe(0);
    expect(await client.admin.committedOffsets(group, [partition])).toEqual([]);
  });

  test('suggests the cause when a listener without TLS hangs up on it', async () => {
    const { admin } = await connect({ brokers: kafkaBrokers(), tls: { verify: true } });
    await expect(admin.listTopics()).rejects.toThrow('check that its listener uses TLS');
  });

  test('passes over a listed broker that is down, and calls it transient when all are', async () => {
    const down = `127.0.0.1:${await freePort()}`;
    expect(await (await connect({ brokers: [down, ...kafkaBrokers()] })).admin.describeTopics(['never-made'])).toEqual(
      [],
    );
    const listing = (await connect({ brokers: [down] })).admin.listTopics();
    await expect(listing).rejects.toThrow(TransientError);
    await expect(listing).rejects.toThrow(`cannot reach the Kafka broker at ${down} (ECONNREFUSED)`);
  });
});
