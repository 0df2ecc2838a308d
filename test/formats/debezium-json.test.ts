import { expect, test } from 'vitest';
import { readerOf, sourceOf, type Columns } from './harness.js';

const open = (columns: Columns) =>
  readerOf(sourceOf(columns, { format: { name: 'debezium-json', options: {} }, timeZone: { id: 'Asia/Shanghai' } }));

const event = (op: string, after: object | null) => ({
  before: null,
  after,
  source: { table: 'orders' },
  op,
  ts_ms: 1,
});

function withSchema(field: object, value: unknown) {
  const schema = { type: 'struct', fields: [{ type: 'struct', field: 'after', fields: [{ field: 'v', ...field }] }] };
  return JSON.stringify({ schema, payload: event('c', { v: value }) });
}

test.each([
  ['io.debezium.time.Date', 19863, 'DATE', '"2024-05-20"'],
  ['io.debezium.time.MicroTime', 37_800_000_000, 'TIME(3)', '"10:30:00"'],
  ['io.debezium.time.Timestamp', 1716229800000, 'TIMESTAMP_LTZ(3)', '"2024-05-20T10:30:00Z"'],
  ['io.debezium.time.MicroTimestamp', 1716229800000001, 'TIMESTAMP(6)', '"2024-05-20T18:30:00.000001"'],
  ['io.debezium.time.ZonedTimestamp', '2024-05-20T10:30:00Z', 'TIMESTAMP(3)', '"2024-05-20T18:30:00"'],
  ['org.apache.kafka.connect.data.Timestamp', 1716201000000, 'TIMESTAMP_LTZ(3)', '"2024-05-20T10:30:00Z"'],
  ['org.apache.kafka.connect.data.Decimal', '+DE=', 'DECIMAL(9, 3)', '-19.990'],
  ['org.apache.kafka.connect.data.Decimal', 19.99, 'DECIMAL(9, 2)', '19.99'],
  ['org.apache.kafka.connect.data.Decimal', null, 'DECIMAL(9, 2)', 'null'],
  ['io.debezium.data.VariableScaleDecimal', { scale: 3, value: 'B88=' }, 'DECIMAL(9, 3)', '1.999'],
])('%s %j is read into %s as %s', async (name, value, type, expected) => {
  const { show } = await open({ v: type });
  expect(await show(withSchema({ name, parameters: { scale: '2' } }, value))).toBe(`{"v":${expected}}`);
});

test('each event is read by its own schema', async () => {
  const { show } = await open({ v: 'DECIMAL(9, 3)' });
  const scaled = (scale: string) =>
    withSchema({ name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale } }, 'B88=');
  expect([await show(scaled('2')), await show(scaled('3')), await show(scaled('2'))]).toEqual([
    '{"v":19.990}',
    '{"v":1.999}',
    '{"v":19.990}',
  ]);
});

test('with no schema, dates are days, timestamps are wall clocks, and a decimal’s scale is never guessed', async () => {
  const { show } = await open({ day: 'DATE', made: 'TIMESTAMP(3)', total: 'DECIMAL(9, 2)' });
  const row = { day: 19863, made: 1716229800000, total: '19.99' };
  expect(await show(JSON.stringify(event('r', row)))).toBe(
    '{"day":"2024-05-20","made":"2024-05-20T18:30:00","total":19.99}',
  );
  expect(await show(JSON.stringify(event('c', { total: 'B88=' })))).toMatch(/^wrong-type: .*decimal.handling.mode/);
});

test.each([
  [event('u', { id: 1 }), /^not-an-insert: .*an update/],
  [{ schema: null, payload: event('d', null) }, /^not-an-insert: .*a delete/],
  [{ schema: null, payload: null }, /^not-an-insert: /],
  [event('c', null), /^undecodable: .*"after"/],
  [{ id: 1 }, /^undecodable: .*no "op"/],
])('%j is a bad record', async (record, expected) => {
  expect(await (await open({ id: 'INT' })).show(JSON.stringify(record))).toMatch(expected);
});
