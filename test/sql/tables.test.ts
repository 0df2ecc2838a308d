import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { folderWith } from '../support/files.js';
import { compile, linesOf, onFile, refusalOf, runPlan, runScript } from './run-script.js';

const withOptions = (options: Record<string, string>) =>
  `WITH (${Object.entries(options).map(([key, value]) => `'${key}' = '${value}'`)})`;
const reading = (options: Record<string, string>, columns = 'id STRING') =>
  `CREATE TABLE events (${columns}) ${withOptions(options)}; SELECT * FROM events`;
const writing = (options: Record<string, string>, columns = 'id STRING', values = "'a'") =>
  `CREATE TABLE results (${columns}) ${withOptions(options)}; INSERT INTO results VALUES (${values})`;
const kafka = { connector: 'kafka', topic: 'orders' };

describe('a Kafka source', () => {
  test('compiles to the plan of its YAML twin', async () => {
    const sql = await compile(`SET 'pipeline.name' = 'Shop totals'; SET 'table.local-time-zone' = 'Europe/Berlin';
      CREATE TABLE orders (shop STRING, amount BIGINT, at TIMESTAMP_LTZ(3), WATERMARK FOR at AS at - INTERVAL '5' SECOND)
      ${withOptions({ ...kafka, 'scan.bounded.mode': 'latest-offset', maxAhead: '1h' })};
      CREATE TABLE totals WITH ('connector' = 'blackhole') AS
      SELECT window_start, window_end, shop, SUM(amount) AS total
      FROM TUMBLE(TABLE orders, DESCRIPTOR(at), INTERVAL '1' MINUTE) GROUP BY window_start, window_end, shop`);
    const yaml = await compilePipeline(
      `
name: Shop-totals
timeZone: Europe/Berlin
sources:
  orders:
    { connector: kafka, topic: orders, stopAt: latest, eventTime: { column: at, maxDelay: 5s },
      columns: { shop: STRING, amount: BIGINT, at: TIMESTAMP_LTZ(3) } }
queries:
  totals: { from: orders, window: { type: tumble, size: 1m }, groupBy: [shop], select: { total: SUM(amount) }, into: totals }
sinks:
  totals: { connector: blackhole }`,
      'job.yaml',
    );
    const meaningOf = (plan: object) =>
      JSON.parse(
        JSON.stringify(plan, (key, value) => (/^(file|language|connections)$|place$/i.test(key) ? undefined : value)),
      );
    expect(meaningOf(sql)).toEqual(meaningOf(yaml));
  });

  test.each([
    [{ topic: 'a;b' }, { topic: ['a', 'b'], startAt: 'earliest' }],
    [
      { 'topic-pattern': 'orders-.*', 'scan.startup.mode': 'latest-offset' },
      { topicPattern: 'orders-.*', startAt: 'latest' },
    ],
    [
      { topic: 'a', 'properties.auto.offset.reset': 'latest' },
      { topic: ['a'], startAt: 'latest' },
    ],
    [
      { topic: 'a', 'scan.bounded.mode': 'timestamp', 'scan.bounded.timestamp-millis': '1716201000000' },
      { topic: ['a'], startAt: 'earliest', stopAt: '2024-05-20T10:30:00.000Z' },
    ],
  ])('reads %j', async (given, options) => {
    expect((await compile(reading({ connector: 'kafka', ...given }))).sources[0].connector.options).toEqual(options);
  });

  test('that starts at a time leaves out the partial windows before it', async () => {
    const { sources } = await compile(
      reading({ ...kafka, 'scan.startup.mode': 'timestamp', 'scan.startup.timestamp-millis': '5000' }),
    );
    expect(sources[0].startTime).toBe(5000);
  });

  test('notes what has no effect, with its place', async () => {
    const { warnings } = await compile(
      `SET 'parallelism.default' = '4';\n${reading({ ...kafka, 'properties.group.id': 'mine' })}`,
    );
    expect(warnings).toMatchObject([
      { place: { line: 1 }, message: expect.stringContaining('"parallelism.default" has no effect') },
      { place: { line: 2 }, message: expect.stringContaining('"properties.group.id" has no effect') },
    ]);
  });

  test("takes its idle timeout from the table, else from the script, and keeps Flink's lack of maxAhead", async () => {
    const eventTimeOf = async (options: object) => {
      const table = reading(
        { ...kafka, ...options },
        "at TIMESTAMP_LTZ(3) METADATA FROM 'timestamp', WATERMARK FOR at AS at",
      );
      return (await compile(`SET 'table.exec.source.idle-timeout' = '30000'; ${table}`)).sources[0].eventTime;
    };
    expect(await eventTimeOf({})).toEqual({ column: 0, maxDelay: 0, idleAfter: 30_000 });
    expect(await eventTimeOf({ 'scan.watermark.idle-timeout': '1 min', advanceAfter: '2m' })).toMatchObject({
      idleAfter: 60_000,
      advanceAfter: 120_000,
    });
  });

  test.each([
    [
      { format: 'csv', 'csv.field-delimiter': '\\t', 'csv.null-literal': '-' },
      'csv',
      { delimiter: '\t', nullText: '-', header: false },
    ],
    [{ 'value.format': 'json', 'value.json.fail-on-missing-field': 'true' }, 'json', { failOnMissingField: true }],
    [{ format: 'debezium-json', 'debezium-json.schema-include': 'true' }, 'debezium-json', {}],
    [{ format: 'avro-confluent', 'avro-confluent.subject': 'shared' }, 'avro', { subject: 'shared' }],
  ])('reads the format %j', async (given, name, options) => {
    expect((await compile(reading({ ...kafka, ...given }))).sources[0].format).toMatchObject({ name, options });
  });
});

describe('logins', () => {
  const sasl = {
    ...kafka,
    'properties.bootstrap.servers': '127.0.0.1:1, 127.0.0.1:2',
    'properties.security.protocol': 'SASL_SSL',
  };

  test('come from the properties of a Kafka table', async () => {
    const folder = folderWith({ 'ca.pem': '-----BEGIN CERTIFICATE-----' });
    const script = reading({
      ...sasl,
      'properties.sasl.mechanism': 'SCRAM-SHA-512',
      'properties.sasl.jaas.config': 'ScramLoginModule required username="ann" password="${SECRET}";',
      'properties.ssl.truststore.type': 'PEM',
      'properties.ssl.truststore.location': join(folder, 'ca.pem'),
    });
    expect((await compile(script, { SECRET: 'it\'s \\"a=b\\"' })).connections.kafka).toEqual({
      brokers: ['127.0.0.1:1', '127.0.0.1:2'],
      tls: { ca: '-----BEGIN CERTIFICATE-----', verify: true },
      sasl: { mechanism: 'scram-sha-512', username: 'ann', password: 'it\'s "a=b"' },
    });
  });

  test('may be an OAuth grant', async () => {
    const { connections } = await compile(
      reading({
        ...sasl,
        'properties.sasl.mechanism': 'OAUTHBEARER',
        'properties.sasl.jaas.config': 'OAuthBearerLoginModule required clientId="app" clientSecret="hush";',
        'properties.sasl.oauthbearer.token.endpoint.url': 'https://127.0.0.1/token',
      }),
    );
    expect(connections.kafka?.sasl).toEqual({
      mechanism: 'oauthbearer',
      grant: { tokenUrl: 'https://127.0.0.1/token', clientId: 'app', clientSecret: 'hush' },
    });
  });

  test("include the schema registry's", async () => {
    const { connections } = await compile(
      reading({
        ...kafka,
        format: 'avro-confluent',
        'avro-confluent.url': 'http://127.0.0.1:8081/',
        'avro-confluent.basic-auth.credentials-source': 'USER_INFO',
        'avro-confluent.basic-auth.user-info': 'ann:a:b',
      }),
    );
    expect(connections.registry).toEqual({ url: 'http://127.0.0.1:8081', username: 'ann', password: 'a:b' });
  });

  test.each([
    { 'properties.sasl.mechanism': 'PLAIN', 'properties.sasl.jaas.config': 'Module required password="hunter2";' },
    { 'properties.sasl.jaas.confg': 'hunter2' },
    { 'properties.ssl.truststore.password': 'hunter2' },
    { format: 'avro-confluent', 'avro-confluent.url': 'ftp://ann:hunter2@127.0.0.1' },
  ])('never show in an error: %j', async (options) => {
    expect(await refusalOf(reading({ ...sasl, ...options }))).not.toContain('hunter2');
  });

  test('must agree between tables', async () => {
    const script = `${reading(sasl)}; ${writing({ ...kafka, topic: 'other', 'properties.bootstrap.servers': '127.0.0.1:3' })}`;
    expect(await refusalOf(script)).toContain('differs from an earlier table in its brokers');
  });
});

describe('a sink', () => {
  const sinkOf = async (...args: Parameters<typeof writing>) => (await compile(writing(...args))).sinks[0];

  test('on upsert-kafka is keyed by its PRIMARY KEY', async () => {
    const options = { connector: 'upsert-kafka', topic: 'totals', 'key.format': 'json', 'value.format': 'json' };
    const sink = await sinkOf(
      { ...options, 'value.fields-include': 'EXCEPT_KEY' },
      'id STRING PRIMARY KEY NOT ENFORCED, n INT',
      "'a', 1",
    );
    expect(sink.connector).toMatchObject({ name: 'kafka', options: { topic: 'totals', key: ['id'], omit: ['id'] } });
  });

  test('on jdbc is a MySQL table', async () => {
    const options = { connector: 'jdbc', url: 'jdbc:mysql://127.0.0.1/shop', 'table-name': 'totals', password: '0123' };
    const sink = await sinkOf(
      { ...options, 'sink.buffer-flush.max-rows': '50' },
      'id STRING, PRIMARY KEY (id) NOT ENFORCED',
    );
    expect(sink.connector).toMatchObject({
      name: 'mysql',
      options: { table: 'totals', password: '0123', key: ['id'], batchSize: 50 },
    });
  });

  test.each([
    ['', '2024-05-20 10:30:00Z'],
    ["'json.timestamp-format.standard' = 'ISO-8601'", '2024-05-20T10:30:00Z'],
    ["'timeZone' = 'Asia/Tokyo'", '2024-05-20 19:30:00+09:00'],
    ["'json.timestamps' = 'epoch-millis'", 1716201000000],
  ])('with the options (%s) writes an instant as %s', async (options, at) => {
    const script = `SET 'table.local-time-zone' = 'Europe/Berlin';
      CREATE TABLE out ${onFile('out', options)} AS SELECT TO_TIMESTAMP_LTZ(1716201000, 0) AS at`;
    expect((await runScript(script))()).toEqual([{ at }]);
  });

  test('writes CSV with no header, as Flink does', async () => {
    const path = join(folderWith(), 'out.csv');
    await runPlan(
      await compile(
        writing({ connector: 'filesystem', path: `file://${path}`, format: 'csv' }, 'id STRING, n INT', "'a,b', 1"),
      ),
    );
    expect(linesOf(path)).toEqual(['"a,b",1']);
  });
});

describe('a file source', () => {
  const copy = `CREATE TABLE out ${onFile('out')} AS SELECT * FROM events`;

  test("reads wall clocks in each record's zone, by a column's pattern, epoch and path", async () => {
    const options = `'timeZone.column' = 'zone', 'columns.at.pattern' = 'dd.MM.yyyy HH:mm',
      'columns.paid.epoch' = 'seconds', 'columns.paid.path' = 'payment.at'`;
    const read = await runScript(
      `CREATE TABLE events (zone STRING, at TIMESTAMP_LTZ(3), paid TIMESTAMP_LTZ(3)) ${onFile('events', options)}; ${copy}`,
      { events: [{ zone: 'Asia/Tokyo', at: '20.05.2024 19:30', payment: { at: 60 } }] },
    );
    expect(read()).toEqual([{ zone: 'Asia/Tokyo', at: '2024-05-20 10:30:00Z', paid: '1970-01-01 00:01:00Z' }]);
  });

  test('stops at a bad record, unless it is told to skip it or where to put it', async () => {
    const inputs = { events: [{ n: 1 }, '{"n": ', { n: 3 }] };
    const run = (options: string) =>
      runScript(
        `CREATE TABLE events (n INT) ${onFile('events', options)}; ${copy}; CREATE TABLE bad ${onFile('bad')}`,
        inputs,
      );
    await expect(run('')).rejects.toThrow(/events/);
    expect((await run("'json.ignore-parse-errors' = 'true'"))()).toEqual([{ n: 1 }, { n: 3 }]);
    expect((await run("'rejectInto' = 'bad'"))('bad')).toMatchObject([{ reason: 'undecodable', line: 2 }]);
  });

  test('inherits columns and options by LIKE, and takes others from an OPTIONS hint', async () => {
    const read = await runScript(
      `CREATE TABLE base (n INT, twice AS n * 2) ${onFile('missing')};
      CREATE TABLE events (twice AS n + n + 1, label STRING) WITH ('path' = '\${FOLDER}/a') LIKE base (OVERWRITING GENERATED);
      ${copy} UNION ALL SELECT * FROM events /*+ OPTIONS('path' = '\${FOLDER}/b') */`,
      { a: [{ n: 1, label: 'a' }], b: [{ n: 2, label: 'b' }] },
    );
    expect(read()).toEqual([
      { n: 1, twice: 3, label: 'a' },
      { n: 2, twice: 5, label: 'b' },
    ]);
  });
});

test("datagen takes Flink's options", async () => {
  const options = { connector: 'datagen', 'fields.n.kind': 'sequence', 'fields.n.start': '1', 'fields.n.end': '3' };
  const read = await runScript(
    `CREATE TABLE made (n INT) ${withOptions(options)}; CREATE TABLE out ${onFile('out')} AS SELECT * FROM made`,
  );
  expect(read()).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
});

test('DESC shows how each column of a table is made', async () => {
  const { printed } = await compile(`CREATE TABLE events (id INT NOT NULL PRIMARY KEY NOT ENFORCED, next AS id + 1,
    at TIMESTAMP_LTZ(3) METADATA FROM 'timestamp' VIRTUAL, WATERMARK FOR at AS at) ${withOptions(kafka)}; DESC events`);
  expect(
    printed[0]
      .split('\n')
      .slice(3, -1)
      .map((line) => line.replace(/ +/g, ' ')),
  ).toEqual([
    '| id | INT | NOT NULL | PRIMARY KEY |',
    '| next | INT | NULL | AS id + 1 |',
    "| at | TIMESTAMP_LTZ(3) | NULL | METADATA FROM 'timestamp' VIRTUAL, WATERMARK AS at |",
  ]);
});
