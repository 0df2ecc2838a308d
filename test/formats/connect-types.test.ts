// Kafka Connect's and Debezium's logical types outside `debezium-json`.
import { describe, expect, test } from 'vitest';
import { readerOf, sourceOf, type Columns } from './harness.js';
import { avroRecord, startMockRegistry } from './mock-registry.js';

const connectTimestamp = 'org.apache.kafka.connect.data.Timestamp';
const decimal = (scale: number) => ({
  name: 'org.apache.kafka.connect.data.Decimal',
  parameters: { scale: `${scale}` },
});
/** 2024-05-20 20:00, counted as if in UTC. */
const eightPm = 1716235200000;
const [asWallClock, asInstant] = ['{"v":"2024-05-20T12:00:00Z"}', '{"v":"2024-05-20T20:00:00Z"}'];

describe('Kafka Connect’s envelope in plain JSON', () => {
  const open = (columns: Columns) => readerOf(sourceOf(columns, { timeZone: { id: 'Asia/Shanghai' } }));
  const schemaOf = (field: object, name?: string) => ({ type: 'struct', name, fields: [{ field: 'v', ...field }] });
  const envelope = (field: object, v: unknown, name?: string) =>
    JSON.stringify({ schema: schemaOf(field, name), payload: { v } });

  test.each([
    [{ name: 'io.debezium.time.Timestamp' }, undefined, undefined, asWallClock],
    [{ name: connectTimestamp }, 'shop.sales.orders.Value', undefined, asWallClock],
    [{ name: connectTimestamp }, 'shop.sales.orders.Value', 'millis', asInstant],
    [{ name: connectTimestamp }, 'orders', undefined, asInstant],
    [{ name: connectTimestamp }, 'orders', 'local-millis', asWallClock],
  ])('%j in the struct %s with the epoch %s gives %s', async (field, name, epoch, expected) => {
    const { show } = await open({ v: { type: 'TIMESTAMP_LTZ(3)', path: 'payload.v', epoch } });
    expect(await show(envelope(field, eightPm, name))).toBe(expected);
  });

  test('each record is read by its own schema, wherever that stands, or by none', async () => {
    const { show } = await open({ v: { type: 'DECIMAL(12, 3)', path: 'payload.v' } });
    const cases = [
      [envelope(decimal(2), 'B88='), '{"v":19.990}'],
      // Base64 may look like a number. This is 0xd76df8.
      [envelope(decimal(2), '1234'), '{"v":-26588.240}'],
      ['{"payload":{"v":"1234"}}', '{"v":1234.000}'],
      [`{"payload":{"v":"B88="}, "schema" : ${JSON.stringify(schemaOf(decimal(3)))}}`, '{"v":1.999}'],
      ['{"schema":null,"payload":{"v":"B88="}}', expect.stringMatching(/^wrong-type: /)],
      ['{"schema":{"fields":[null,7]},"payload":{"v":5}}', '{"v":5.000}'],
      [envelope(decimal(2), 'B88=').slice(0, -1), expect.stringMatching(/^undecodable: /)],
    ];
    // Enough rounds for the compiled reader to take over.
    for (let round = 0; round < 250; round++) {
      for (const [record, expected] of cases) expect(await show(record)).toEqual(expected);
    }
  });

  test('a payload that is declared as a ROW gets the types too', async () => {
    const { show } = await open({ payload: 'ROW<v DECIMAL(9, 2)>' });
    expect(await show(envelope(decimal(2), 'AfU='))).toBe('{"payload":{"v":5.01}}');
  });
});

describe('with a registry', () => {
  const connectMode = { type: 'long', logicalType: 'timestamp-millis', 'connect.name': connectTimestamp };

  test.each([
    [connectMode, eightPm, 'TIMESTAMP(3)'],
    [{ type: 'long', logicalType: 'timestamp-millis' }, eightPm, 'TIMESTAMP(3)'],
    [{ type: 'string', 'connect.name': 'io.debezium.time.IsoTimestamp' }, '2024-05-20T20:00:00Z', 'TIMESTAMP(9)'],
  ])('%j is a wall clock in debezium-avro', async (type, v, inferred) => {
    const mock = await startMockRegistry();
    const source = avroRecord('io.debezium.connector.mysql.Source', {});
    const write = mock.avro(avroRecord('Envelope', { after: avroRecord('Value', { v: type }), source, op: 'string' }));
    const { show } = await mock.open('debezium-avro', { v: 'TIMESTAMP_LTZ(3)' });
    expect(await show(write({ after: { v }, source: {}, op: 'c' }))).toBe(asWallClock);
    expect(await mock.infer('debezium-avro')).toEqual({ v: inferred });
  });

  test.each([
    ['shop.sales.orders.Value', asWallClock],
    ['orders', asInstant],
  ])('Connect’s Timestamp in an unwrapped row named %s gives %s', async (name, expected) => {
    const mock = await startMockRegistry();
    const inAvro = mock.avro(avroRecord(name, { v: connectMode }))({ v: eightPm });
    const properties = { v: { type: 'integer', title: connectTimestamp } };
    const inJson = mock.add('orders-value', 'JSON', { title: name, properties })(`{"v":${eightPm}}`);
    expect(await (await mock.open('avro', { v: 'TIMESTAMP_LTZ(3)' })).show(inAvro)).toBe(expected);
    expect(await (await mock.open('json-schema', { v: 'TIMESTAMP_LTZ(3)' })).show(inJson)).toBe(expected);
  });

  test('a JSON Schema speaks for values inside arrays', async () => {
    const mock = await startMockRegistry();
    const items = { type: 'integer', title: 'io.debezium.time.Timestamp' };
    const frame = mock.add('orders-value', 'JSON', { properties: { v: { type: 'array', items } } });
    const { show } = await mock.open('json-schema', await mock.infer('json-schema'));
    expect(await show(frame(`{"v":[${eightPm}]}`))).toBe('{"v":["2024-05-20T20:00:00"]}');
  });
});
