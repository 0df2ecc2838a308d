import { expect, test } from 'vitest';
import { batchesOf, commitBatches, connect, newTopic, readRecords } from '../kafka/clients.js';
import { runDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { describeWith, kafkaBrokers, uniqueName } from '../support/services.js';

describeWith(['kafka'], 'a script on Kafka', () => {
  test("reads keys and metadata, and lays records out as Flink's options say", async () => {
    const client = await connect();
    const [orders, raw, upserts] = await Promise.all([newTopic(client), newTopic(client), newTopic(client)]);
    const values = ['{"amount": 5, "ts": 1716201000000}', '{"amount": 7, "ts": 1716201001000}'];
    await commitBatches(client, batchesOf(orders, values, Buffer.from('{"shop": "north", "till": 3}')));
    const servers = "'properties.bootstrap.servers' = '${BROKERS}', 'value.fields-include' = 'EXCEPT_KEY'";
    const cwd = folderWith({
      'job.sql': `SET 'pipeline.name' = '${uniqueName('script')}';
        CREATE TABLE orders (
          shop AS UPPER(key_shop), key_shop STRING, key_till INT, amount INT, ts BIGINT,
          position BIGINT METADATA FROM 'offset' VIRTUAL,
          at AS TO_TIMESTAMP_LTZ(ts, 3), WATERMARK FOR at AS at
        ) WITH ('connector' = 'kafka', 'topic' = '${orders.topic}', ${servers}, 'scan.bounded.mode' = 'latest-offset',
          'key.format' = 'json', 'key.fields' = 'key_shop;key_till', 'key.fields-prefix' = 'key_', 'value.format' = 'json');
        CREATE TABLE raw (shop STRING, position BIGINT, at TIMESTAMP_LTZ(3) METADATA FROM 'timestamp')
        WITH ('connector' = 'kafka', 'topic' = '${raw.topic}', ${servers}, 'key.format' = 'raw', 'key.fields' = 'shop', 'format' = 'json');
        CREATE TABLE upserts (till INT, day_of DATE, total INT, PRIMARY KEY (till, day_of) NOT ENFORCED)
        WITH ('connector' = 'upsert-kafka', 'topic' = '${upserts.topic}', ${servers}, 'key.format' = 'json', 'value.format' = 'json');
        INSERT INTO raw SELECT shop, position, NOW() - INTERVAL '1' HOUR FROM orders WHERE amount = 7;
        INSERT INTO upserts SELECT key_till, window_start, SUM(amount)
        FROM TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' DAY) GROUP BY window_start, window_end, key_till;`,
    });

    const env = { BROKERS: kafkaBrokers().join(), DAYMARK_KAFKA_BROKERS: undefined };
    const { code, stderr } = await runDaymark(['run', 'job.sql'], { cwd, env });
    expect(code, stderr).toBe(0);
    const [record] = await readRecords(client, raw);
    expect(record).toMatchObject({ key: 'NORTH', value: '{"position":1}' });
    expect(record.timestamp).toBeLessThanOrEqual(Date.now() - 3_600_000);
    expect(await readRecords(client, upserts)).toMatchObject([
      { key: '{"till":3,"day_of":"2024-05-20"}', value: '{"total":12}' },
    ]);
  });
});
