import { expect, test } from 'vitest';
import { batchesOf, commitBatches, connect, newTopic, readRecords } from '../kafka/clients.js';
import { newDatabase } from '../mysql/database.js';
import { runDaymark } from '../support/cli.js';
import { folderWith, parseJsonLines } from '../support/files.js';
import { describeWith, kafkaBrokers, mysqlUrl, registryUrl, uniqueName } from '../support/services.js';
import { compile, runPlan } from './run-script.js';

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

describeWith(['kafka', 'registry'], 'a script with a schema registry', () => {
  test('reads back what it wrote as avro-confluent', async () => {
    const { topic } = await newTopic(await connect());
    const table = `SET 'pipeline.name' = '\${NAME}';
      CREATE TABLE prices (at TIMESTAMP_LTZ(3), price DECIMAL(9, 2)) WITH ('connector' = 'kafka', 'topic' = '${topic}',
        'scan.bounded.mode' = 'latest-offset', 'format' = 'avro-confluent', 'avro-confluent.url' = '${registryUrl()}');`;
    const cwd = folderWith({
      'write.sql': `${table} INSERT INTO prices VALUES (TO_TIMESTAMP_LTZ(1716201000, 0), -19.99)`,
      'read.sql': `${table} SELECT * FROM prices`,
    });
    const run = (file: string) =>
      runDaymark(['run', file], { cwd, env: { NAME: uniqueName('script'), DAYMARK_REGISTRY_URL: undefined } });
    expect(await run('write.sql')).toMatchObject({ code: 0 });
    expect(parseJsonLines((await run('read.sql')).stdout)).toEqual([{ at: '2024-05-20 10:30:00Z', price: -19.99 }]);
  });
});

describeWith(['mysql'], 'a script on MySQL', () => {
  test("reads a table in one zone, totals the job's days in another, and writes in a third", async () => {
    const database = await newDatabase(mysqlUrl(), [
      'CREATE TABLE visits (id INT PRIMARY KEY, at DATETIME(3))',
      "INSERT INTO visits VALUES (1, '2024-05-20 11:00:00'), (2, '2024-05-20 13:00:00'), (3, '2024-05-20 14:00:00')",
      'CREATE TABLE days (opens DATETIME(3) PRIMARY KEY, visits BIGINT)',
    ]);
    const jdbc = (table: string, zone: string) =>
      `WITH ('connector' = 'jdbc', 'url' = 'jdbc:${database.url}', 'table-name' = '${table}', timeZone = '${zone}')`;
    await runPlan(
      await compile(`SET 'blink.job.timeZone' = 'Asia/Shanghai';
        CREATE TABLE visits (id INT, at TIMESTAMP, WATERMARK FOR at AS at) ${jdbc('visits', 'America/New_York')};
        CREATE TABLE days (opens TIMESTAMP, visits BIGINT, PRIMARY KEY (opens)) ${jdbc('days', 'Europe/Berlin')};
        INSERT INTO days SELECT TUMBLE_START(at, INTERVAL '1' DAY), COUNT(*) FROM visits GROUP BY TUMBLE(at, INTERVAL '1' DAY)`),
    );
    expect(await database.query('SELECT * FROM days ORDER BY opens')).toEqual([
      ['2024-05-19 18:00:00.000', '1'],
      ['2024-05-20 18:00:00.000', '2'],
    ]);
  });
});
