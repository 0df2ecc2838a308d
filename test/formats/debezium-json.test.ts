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
  ['org.apache.kafka.connect.data.Timestamp', 1716229800000, 'TIMESTAMP_LTZ(3)', '"2024-05-20T10:30:00Z"'],
  ['io.debezium.time.IsoDate', '2024-05-20Z', 'DATE', '"2024-05-20"'],
  ['io.debezium.time.IsoTime', '04:05:11.789Z', 'TIME(3)', '"04:05:11.789"'],
  [
    'io.debezium.time.IsoTimestamp',
    '2024-05-20T18:30:00.123456789Z',
    'TIMESTAMP(9)',
    '"2024-05-20T18:30:00.123456789"',
  ],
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

const readInEveryMode = async (column: Columns[string]) => {
  const { show } = await open({ v: column });
  const modes = {
    'io.debezium.time.Timestamp': 1716235200000,
    'io.debezium.time.MicroTimestamp': 1716235200000000,
    'org.apache.kafka.connect.data.Timestamp': 1716235200000,
    'io.debezium.time.IsoTimestamp': '2024-05-20T20:00:00Z',
  };
  const rows = new Set<string | undefined>();
  for (const [name, value] of Object.entries(modes)) rows.add(await show(withSchema({ name }, value)));
  return [...rows];
};

test.each([
  ['TIMESTAMP_LTZ(3)', '2024-05-20T12:00:00Z'],
  [{ type: 'TIMESTAMP_LTZ(3)', epoch: 'local-millis' }, '2024-05-20T12:00:00Z'],
  [{ type: 'TIMESTAMP_LTZ(3)', epoch: 'millis' }, '2024-05-20T12:00:00Z'],
  ['TIMESTAMP(3)', '2024-05-20T20:00:00'],
  ['DATE', '2024-05-20'],
  ['STRING', '2024-05-20T20:00:00'],
])('a DATETIME of 20:00 in Shanghai is, in the column %j and in every mode, %s', async (column, expected) => {
  expect(await readInEveryMode(column)).toEqual([`{"v":"${expected}"}`]);
});

test('the schema also speaks for values inside arrays, maps and rows', async () => {
  const { show } = await open({ v: 'ROW<times ARRAY<TIMESTAMP_LTZ(3)>, prices MAP<STRING, DECIMAL(9, 2)>>' });
  const fields = [
    { field: 'times', items: { name: 'io.debezium.time.Timestamp' } },
    { field: 'prices', values: { name: 'org.apache.kafka.connect.data.Decimal', parameters: { scale: '2' } } },
  ];
  expect(await show(withSchema({ fields }, { times: [1716235200000, null], prices: { a: 'B88=' } }))).toBe(
    '{"v":{"times":["2024-05-20T12:00:00Z",null],"prices":{"a":19.99}}}',
  );
});

test('with no schema, a local epoch makes a wall clock of both a number and a text with Z', async () => {
  const { show, warnings } = await open({ v: { type: 'TIMESTAMP_LTZ(3)', epoch: 'local-millis' }, day: 'DATE' });
  for (const v of [1716235200000, '2024-05-20T20:00:00Z']) {
    expect(await show(JSON.stringify(event('c', { v, day: '2024-05-20Z' })))).toBe(
      '{"v":"2024-05-20T12:00:00Z","day":"2024-05-20"}',
    );
  }
  expect(warnings).toEqual([]);
});

test.each([
  ['TIMESTAMP_LTZ(3)', 1716235200000, 1],
  ['TIMESTAMP(3)', '2024-05-20T20:00:00Z', 1],
  ['TIMESTAMP_LTZ(3)', '2024-05-20T20:00:00Z', 0],
  [{ type: 'TIMESTAMP_LTZ(3)', epoch: 'millis' }, 1716235200000, 0],
])(
  'with no schema, the column %j reading %j twice gets %i warnings that it may be a DATETIME',
  async (column, v, count) => {
    const { show, warnings } = await open({ v: column });
    for (let time = 0; time < 2; time++) await show(JSON.stringify(event('c', { v })));
    expect(warnings).toEqual(Array(count).fill(expect.stringContaining('`epoch: local-millis`')));
  },
);

test.each([
  [event('u', { id: 1 }), /^not-an-insert: .*an update/],
  [{ schema: null, payload: event('d', null) }, /^not-an-insert: .*a delete/],
  [{ schema: null, payload: null }, /^not-an-insert: /],
  [event('c', null), /^undecodable: .*"after"/],
  [{ id: 1 }, /^undecodable: .*no "op"/],
])('%j is a bad record', async (record, expected) => {
  expect(await (await open({ id: 'INT' })).show(JSON.stringify(record))).toMatch(expected);
});
