import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../scripts/services/processes.js';
import { FatalError, TransientError } from '../../src/support/errors.js';
import { describeWith, kafkaBrokers, uniqueName } from '../support/services.js';
import { connect, joinAlone, memberOf, stockKafka } from './clients.js';

describeWith(['kafka'], 'a group member', () => {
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
  test('names the setting when there are too few brokers for the replication factor', async () => {
    const { admin } = await connect();
    await expect(admin.ensureTopic({ name: uniqueName('kafka-test'), replicationFactor: 99 })).rejects.toThrow(
      'lower kafka.replicationFactor',
    );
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
