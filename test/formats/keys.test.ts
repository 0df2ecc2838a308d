import { describe, expect, test } from 'vitest';
import { Harness } from '../../src/cli/testing/harness.js';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import type { Options } from '../../src/plan/nodes/options.js';
import { exportPlan } from '../../src/sql/export/export-plan.js';
import { contextOf, readerOf, sourceOf } from './harness.js';
import { avroRecord, startMockRegistry } from './mock-registry.js';

type Mock = Awaited<ReturnType<typeof startMockRegistry>>;

const hex = (digits: string) => Buffer.from(digits, 'hex');

/** Reads keys into one column, which is given as its type and then any path, as in `INT id`. */
async function keyReader(column: string, options: Options = {}, mock?: Mock) {
  const [, type, path] = /^(.*?)(?: ([a-z.]+))?$/.exec(column)!;
  const settings = { connector: { name: 'kafka', options }, timeZone: { id: 'Asia/Shanghai' } };
  const source = sourceOf({ k: { type, metadata: 'key', keyPath: path?.split('.') } }, settings);
  const { show, warnings } = await readerOf(source, contextOf({ registry: mock?.registry }));
  const read = async (key: Buffer | string | null) =>
    (await show({ key, value: '{}' }))!.replace(/^\{"k":(.*)\}$/, '$1');
  return { read, warnings };
}

describe('a key in a registry format', () => {
  const till = avroRecord('Key', { shop: 'string', till: 'int' });
  const wallClock = { type: 'long', logicalType: 'local-timestamp-millis' };
  const avro = (schema: unknown, value: unknown) => (mock: Mock) => mock.avro(schema, 'orders-key')(value);
  const protobuf = (fields: string, value: object) => (mock: Mock) =>
    mock.protobuf(`message Order { ${fields} }`, 'orders-key')(value);
  const json = (text: string) => (mock: Mock) => mock.add('orders-key', 'JSON', {})(text);

  test.each([
    ['avro', 'STRING', '"north"', avro('string', 'north')],
    ['avro', 'STRING', '"hi"', avro(['null', 'string'], 'hi')],
    ['avro', 'BIGINT', '100000', avro('long', 100_000)],
    ['avro', 'BIGINT id', '7', avro('long', 7)],
    ['avro', 'BIGINT', '7', avro(avroRecord('Key', { id: 'long' }), { id: 7 })],
    ['avro', 'TIMESTAMP(3)', '"2024-05-20T20:00:00"', avro(wallClock, 1716235200000)],
    ['avro', 'TIMESTAMP_LTZ(3)', '"2024-05-20T12:00:00Z"', avro(wallClock, 1716235200000)],
    ['avro', 'INT till', '3', avro(till, { shop: 'a', till: 3 })],
    ['avro', 'ROW<till INT>', '{"till":3}', avro(till, { shop: 'a', till: 3 })],
    ['avro', 'STRING', JSON.stringify('{"shop":"a","till":3}'), avro(till, { shop: 'a', till: 3 })],
    ['protobuf', 'STRING', '"north"', protobuf('string id = 1;', { id: 'north' })],
    ['protobuf', 'INT till', '3', protobuf('string shop = 1; int32 till = 2;', { till: 3 })],
    [
      'protobuf',
      'STRING',
      JSON.stringify('{"shop":"","till":3}'),
      protobuf('string shop = 1; int32 till = 2;', { till: 3 }),
    ],
    ['json-schema', 'STRING', '"north"', json('"north"')],
    ['json-schema', 'INT', '3', json('{"id":3}')],
    ['json-schema', 'INT a.till', '3', json('{"shop":"a","a":{"till":3}}')],
  ])('in %s fills %s with %s, whether or not the format is declared', async (keyFormat, column, expected, write) => {
    const mock = await startMockRegistry();
    const key = write(mock);
    for (const options of [{}, { keyFormat }]) {
      const { read, warnings } = await keyReader(column, options, mock);
      expect([await read(key), await read(null), warnings]).toEqual([expected, 'null', []]);
    }
  });

  test('is a bad record, with the cure, when it cannot be read', async () => {
    const mock = await startMockRegistry();
    const key = avro(till, { shop: 'north', till: 3 })(mock);
    expect(await (await keyReader('STRING')).read(key)).toMatch(/^wrong-type: .*DAYMARK_REGISTRY_URL/);
    expect(await (await keyReader('INT', {}, mock)).read(key)).toMatch(/^wrong-type: .*a record/);
    expect(await (await keyReader('STRING', { keyFormat: 'protobuf' }, mock)).read(key)).toMatch(
      /^undecodable: .*avro.*`keyFormat`/,
    );
    expect(await (await keyReader('STRING', { keyFormat: 'avro' }, mock)).read('north')).toMatch(
      /^undecodable: a key /,
    );
    expect(await (await keyReader('STRING', {}, mock)).read(hex('000000006302'))).toMatch(/^unknown-schema: .*99.*key/);
  });

  test('stays as it is in BYTES, and a field that it lacks gets one warning', async () => {
    const mock = await startMockRegistry();
    const key = avro(till, { shop: 'north', till: 3 })(mock);
    expect(await (await keyReader('BYTES', {}, mock)).read(key)).toBe(`"${key.toString('base64')}"`);
    const { read, warnings } = await keyReader('INT tll', {}, mock);
    expect([await read(key), await read(key)]).toEqual(['null', 'null']);
    expect(warnings).toEqual([expect.stringContaining('no field "tll"')]);
  });
});

describe('a binary key', () => {
  test.each([
    ['INT', '0000002a', '42'],
    ['BIGINT', '0000002a', '42'],
    ['INT', 'ffffffff', '-1'],
    ['SMALLINT', '0100', '256'],
    ['BIGINT', '000000000000002a', '42'],
    ['BIGINT', '0020000000000001', '9007199254740993'],
    ['STRING', '000000000000002a', '"42"'],
  ])('in %s, 0x%s is %s, with one warning', async (column, digits, expected) => {
    for (const mock of [undefined, await startMockRegistry()]) {
      const { read, warnings } = await keyReader(column, {}, mock);
      expect([await read(hex(digits)), await read(hex(digits))]).toEqual([expected, expected]);
      expect(warnings).toEqual([expect.stringContaining('`keyFormat: raw`')]);
    }
  });

  test.each([
    ['INT', 'raw', '31323334', '825373492'],
    ['INT', 'raw-little-endian', '2a000000', '42'],
    ['TINYINT', 'raw', 'ff', '-1'],
    ['BOOLEAN', 'raw', '01', 'true'],
    ['FLOAT', 'raw', '3fc00000', '1.5'],
    ['DOUBLE', 'raw', '3ff8000000000000', '1.5'],
    ['STRING', 'raw', '31323334', '"1234"'],
    ['BIGINT', 'raw', '0000002a', expect.stringMatching(/^wrong-type: .*length 4.*length 8/)],
    ['INT', 'text', '31323334', '1234'],
  ])('in %s with the keyFormat %s, 0x%s is %s', async (column, keyFormat, digits, expected) => {
    const { read, warnings } = await keyReader(column, { keyFormat });
    expect([await read(hex(digits)), warnings]).toEqual([expected, []]);
  });

  test('that could also be text, among binary ones, is a bad record', async () => {
    const { read } = await keyReader('INT');
    await read(hex('0000002a'));
    expect(await read('1234')).toMatch(/^wrong-type: .*0x31323334.*`keyFormat`/);
    // One stray binary key must not spoil the text keys after it.
    expect(await read('1234')).toBe('1234');
  });

  test('that a schema would read too is a bad record, unless the topic’s keys have a subject', async () => {
    const mock = await startMockRegistry();
    const key = mock.avro('long', 'elsewhere')(100_000);
    const { read } = await keyReader('BIGINT', {}, mock);
    expect(await read(key)).toMatch(/^wrong-type: .*binary integer or in a registry's format; set `keyFormat`/);
    expect(await read(hex('0000000001000000'))).toBe('16777216');
    expect(await (await keyReader('BIGINT', { keySubject: 'elsewhere' }, mock)).read(key)).toBe('100000');
  });

  test('costs no request of its own once the keys have proved to be binary', async () => {
    const mock = await startMockRegistry();
    const { read } = await keyReader('BIGINT', {}, mock);
    await read(hex('0000018f00000000'));
    const asked = mock.requests.length;
    expect(await read(hex('0000019000000000'))).toBe(String(0x190 * 2 ** 32));
    expect(mock.requests).toHaveLength(asked);
  });

  test('that is declared as text gets a warning', async () => {
    const { read, warnings } = await keyReader('STRING', { keyFormat: 'raw' });
    await read(hex('0000002a'));
    expect(warnings).toEqual([expect.stringContaining('starts with a zero byte')]);
  });
});

describe('a text key', () => {
  const day = { type: 'struct', fields: [{ field: 'day', name: 'io.debezium.time.Date' }] };
  const envelope = JSON.stringify({ schema: day, payload: { day: 19863 } });

  test.each([
    ['INT', '1234', '1234'],
    ['BIGINT', '1234567\n', '1234567'],
    ['INT', 'none', expect.stringMatching(/^wrong-type: .*not a number/)],
    ['INT', '', 'null'],
    ['STRING', 'a\u0001bc', '"a\\u0001bc"'],
    ['STRING', '{"id":3}', '"{\\"id\\":3}"'],
    ['ROW<id INT>', '{"id":3}', '{"id":3}'],
    ['INT', '{"id":3}', '3'],
    ['STRING shop', '{"id":3,"shop":"a"}', '"a"'],
    ['STRING shop', '{"id":', expect.stringMatching(/^undecodable: the key is not valid JSON/)],
    ['DATE', envelope, '"2024-05-20"'],
    ['DATE day', envelope, '"2024-05-20"'],
    ['DATE payload.day', envelope, '"2024-05-20"'],
  ])('in %s, %j is %s', async (column, key, expected) => {
    const { read, warnings } = await keyReader(column);
    expect([await read(key), warnings]).toEqual([expected, []]);
  });
});

describe('in a pipeline', () => {
  const yaml = (source: string) =>
    compilePipeline(
      `
      name: keyed
      sources: { orders: { connector: kafka, topic: orders, ${source} } }
      queries: { all: { from: orders, into: shown } }
      sinks: { shown: { connector: print } }`,
      'keyed.yaml',
    );
  const table = (columns: string, options: string) =>
    `CREATE TABLE orders (${columns}) WITH ('connector' = 'kafka', 'topic' = 'orders', 'value.fields-include' = 'EXCEPT_KEY', ${options});`;
  const sql = (columns: string, options: string) =>
    compilePipeline(`${table(columns, options)} SELECT * FROM orders`, 'keyed.sql');
  const showWith = async ({ sources }: Awaited<ReturnType<typeof sql>>, key: Buffer, mock?: Mock) =>
    (await readerOf(sources[0], contextOf({ registry: mock?.registry }))).show({ key, value: '{"till":9}' });

  test('SQL takes a registry format’s fields, with their prefix', async () => {
    const mock = await startMockRegistry();
    const key = mock.avro(avroRecord('Key', { shop: 'string', till: 'int' }), 'tills')({ shop: 'a', till: 3 });
    const plan = await sql(
      'k_till INT, k_shop STRING, till INT',
      `'key.format' = 'avro-confluent', 'key.avro-confluent.url' = '${mock.registry.url}', 'key.avro-confluent.subject' = 'tills',
       'key.fields' = 'k_shop;k_till', 'key.fields-prefix' = 'k_'`,
    );
    expect(plan.connections.registry).toMatchObject(mock.registry);
    expect(await showWith(plan, key, mock)).toBe('{"k_till":3,"k_shop":"a","till":9}');
    expect(mock.requests).toContain('/schemas/ids/1?subject=tills');
  });

  test.each([
    ["'key.format' = 'raw'", '0000002a'],
    ["'key.format' = 'raw', 'key.raw.endianness' = 'little-endian'", '2a000000'],
  ])('SQL reads an integer with %s', async (options, digits) => {
    expect(await showWith(await sql('id INT', `${options}, 'key.fields' = 'id'`), hex(digits))).toBe('{"id":42}');
  });

  test('what cannot be read or written is refused by name', async () => {
    await expect(sql('id DATE', "'key.format' = 'raw', 'key.fields' = 'id'")).rejects.toThrow(
      /raw key .* "id" is DATE/,
    );
    await expect(
      sql('id STRING', "'key.format' = 'raw', 'key.fields' = 'id', 'key.raw.charset' = 'GBK'"),
    ).rejects.toThrow(/"key.raw.charset" must be UTF-8/);
    await expect(yaml('keyFormat: raw, columns: { id: { metadata: key, path: id } }')).rejects.toThrow(
      /raw has no fields/,
    );
    await expect(yaml('columns: { id: { metadata: topic, path: id } }')).rejects.toThrow(/path and metadata; keep one/);
    const sink = table('id INT, n INT', "'key.format' = 'avro-confluent', 'key.fields' = 'id'");
    await expect(compilePipeline(`${sink} INSERT INTO orders VALUES (1, 2)`, 'keyed.sql')).rejects.toThrow(
      /json or raw for writing/,
    );
  });

  test.each([
    ['keyFormat: raw, columns: { id: { type: INT, metadata: key } }', '1234'],
    ['keyFormat: avro, columns: { id: { type: INT, metadata: key, path: till } }', '{"till":1234}'],
  ])('a test file gives the keys of %s as text', async (source, key) => {
    const harness = await Harness.start(await yaml(source), {});
    await harness.send('orders', ['{}'], { key });
    expect(harness.rows('shown')).toMatchObject([{ row: [1234] }]);
  });

  const exported = async (source: string) =>
    exportPlan(await yaml(source), { kafka: { brokers: ['kafka:9092'] }, registry: { url: 'http://registry' } });

  test('an exported script reads the same keys', async () => {
    const mock = await startMockRegistry();
    const framedKey = mock.avro(
      avroRecord('Key', { shop: 'string', till: 'int' }),
      'orders-key',
    )({ shop: 'a', till: 3 });
    for (const [source, key, expected] of [
      [
        'keyFormat: raw, columns: { till: INT, id: { type: INT, metadata: key } }',
        hex('0000002a'),
        { till: 9, id: 42 },
      ],
      [
        'keyFormat: avro, columns: { till: INT, id: { type: INT, metadata: key, path: till } }',
        framedKey,
        { till: 9, key_till: 3 },
      ],
    ] as const) {
      const plan = await compilePipeline(await exported(source), 'exported.sql');
      expect(JSON.parse((await showWith(plan, key, mock))!)).toEqual(expected);
    }
  });

  test('export says what Flink cannot do with keys', async () => {
    expect(await exported('columns: { till: INT, id: { type: INT, metadata: key } }')).toContain(
      "Flink cannot tell a key's format",
    );
    await expect(exported('keyFormat: protobuf, columns: { id: { metadata: key, path: id } }')).rejects.toThrow(
      /keys in the format protobuf/,
    );
    await expect(exported('keyFormat: avro, columns: { id: { metadata: key } }')).rejects.toThrow(
      /give "id" the path of a field/,
    );
  });
});
