import { expect, test } from 'vitest';
import { contextOf, readerOf, sourceOf } from './harness.js';

const newYork = { timeZone: { id: 'America/New_York' } };
const eventTime = { column: 0, maxDelay: 0 };

test.each([
  ['1716201000250', '2024-05-20T10:30:00.25Z', '2024-05-20T06:30:00.25'],
  ['"2024-05-20T16:00:00+05:30"', '2024-05-20T10:30:00Z', '2024-05-20T06:30:00'],
  ['"2024-05-20 06:30:00.000000001"', '2024-05-20T10:30:00.000000001Z', '2024-05-20T06:30:00.000000001'],
  ['"2024-03-10 02:30:00"', '2024-03-10T07:30:00Z', '2024-03-10T02:30:00'],
])('in New York %s is the instant %s and the wall clock %s, at any depth', async (given, ltz, ntz) => {
  const columns = {
    ltz: 'TIMESTAMP_LTZ(9)',
    ntz: 'TIMESTAMP(9)',
    inner: 'ARRAY<ROW<ltz TIMESTAMP_LTZ(9), ntz TIMESTAMP(9)>>',
  };
  const { show } = await readerOf(sourceOf(columns, newYork));
  const pair = `"ltz":${given},"ntz":${given}`;
  expect(JSON.parse((await show(`{${pair},"inner":[{${pair}}]}`))!)).toEqual({ ltz, ntz, inner: [{ ltz, ntz }] });
});

test('an instant goes into DATE and TIME on the source’s wall clock', async () => {
  const { show } = await readerOf(
    sourceOf({ day: { type: 'DATE', epoch: 'seconds' }, clock: { type: 'TIME(0)', epoch: 'millis' } }, newYork),
  );
  expect(await show('{"day":1716170400,"clock":1716170400000}')).toBe('{"day":"2024-05-19","clock":"22:00:00"}');
});

test('a repeated time is the nearest one for the event time, and the earlier one for other columns', async () => {
  const { show } = await readerOf(
    sourceOf({ at: 'TIMESTAMP_LTZ(3)', other: 'TIMESTAMP_LTZ(3)' }, { ...newYork, eventTime }),
  );
  const record = '{"at":"2024-11-03 01:10:00","other":"2024-11-03 01:10:00"}';
  expect(await show(record)).toBe('{"at":"2024-11-03T05:10:00Z","other":"2024-11-03T05:10:00Z"}');
  expect(await show(record, Date.parse('2024-11-03T05:50Z'))).toBe(
    '{"at":"2024-11-03T06:10:00Z","other":"2024-11-03T05:10:00Z"}',
  );
});

test.each([
  ['earlier', /05:30:00Z/],
  ['later', /06:30:00Z/],
  ['reject', /^ambiguous-time: .*2024-11-03 01:30:00.*America\/New_York/],
] as const)('ambiguousTime: %s settles a repeated time', async (ambiguousTime, expected) => {
  const { show } = await readerOf(sourceOf({ at: 'TIMESTAMP_LTZ(3)' }, { ...newYork, eventTime, ambiguousTime }));
  expect(await show('{"at":"2024-11-03 01:30:00"}', Date.parse('2024-11-03T06:30Z'))).toMatch(expected);
});

test('each record can name its own zone', async () => {
  const { show } = await readerOf(sourceOf({ at: 'TIMESTAMP_LTZ(3)', zone: 'STRING' }, { timeZone: { column: 1 } }));
  expect(await show('{"at":"2024-05-20 12:00:00","zone":"Asia/Kathmandu"}')).toContain('06:15:00Z');
  expect(await show('{"at":"2024-05-20 12:00:00","zone":"-03:00"}')).toContain('15:00:00Z');
  expect(await show('{"at":"2024-05-20 12:00:00","zone":"CST"}')).toMatch(/^unknown-zone: .*"CST"/);
  expect(await show('{"at":"2024-05-20 12:00:00"}')).toMatch(/^unknown-zone: .*NULL/);
});

test('a record’s key, headers, timestamp and position are columns', async () => {
  const columns = {
    key: { type: 'BIGINT', metadata: 'key' },
    trace: { type: 'STRING', metadata: 'headers', header: 'trace' },
    all: { type: 'MAP<STRING, BYTES>', metadata: 'headers' },
    at: { type: 'TIMESTAMP_LTZ(3)', metadata: 'timestamp' },
    wall: { type: 'TIMESTAMP(3)', metadata: 'timestamp' },
    topic: { type: 'STRING', metadata: 'topic' },
    part: { type: 'INT', metadata: 'partition' },
    position: { type: 'BIGINT', metadata: 'offset' },
  };
  const { show } = await readerOf(sourceOf(columns, newYork));
  const headers = ['first', 'last'].map((value) => ({ name: 'trace', value: Buffer.from(value) }));
  expect(JSON.parse((await show({ value: '{}', key: '42', headers, timestamp: 1716201000000, offset: 9 }))!)).toEqual({
    key: 42,
    trace: 'last',
    all: { trace: btoa('last') },
    at: '2024-05-20T10:30:00Z',
    wall: '2024-05-20T06:30:00',
    topic: 'orders',
    part: 2,
    position: 9,
  });
  expect(JSON.parse((await show('{}'))!)).toMatchObject({ key: null, trace: null, all: {}, at: null, wall: null });
  expect(await show({ value: '{}', key: Buffer.from([0xff]) })).toMatch(/^wrong-type: .*BYTES/);
});

test('a NULL in a NOT NULL column is a bad record', async () => {
  const { show } = await readerOf(sourceOf({ id: { type: 'INT', notNull: true } }));
  expect(await show('{"id":0}')).toBe('{"id":0}');
  expect(await show('{}')).toMatch(/^wrong-type: column "id" is NOT NULL/);
});

test('a column that no partition’s records have gets one warning, when the last partition ends', async () => {
  const context = contextOf();
  const source = sourceOf({ amount: 'INT', rare: 'INT', city: { type: 'STRING', path: 'shop.city' } });
  const [first, second] = [await readerOf(source, context), await readerOf(source, context)];
  await first.show('{"Amount":1,"shop":{"city":null}}');
  first.end();
  expect(context.warnings).toEqual([]);
  await second.show('{"rare":1}');
  second.end();
  expect(context.warnings).toEqual([expect.stringMatching(/field "amount".*did you mean "Amount"/)]);
});

test('an endless stream gets that warning after a thousand records', async () => {
  const { show, warnings } = await readerOf(sourceOf({ amount: 'INT' }));
  for (let i = 0; i < 2500; i++) await show('{"total":1}');
  expect(warnings).toEqual([expect.stringContaining('"amount"')]);
});

test('event times in January 1970 get one warning that names epoch', async () => {
  const { show, warnings } = await readerOf(sourceOf({ at: 'TIMESTAMP_LTZ(3)' }, { eventTime }));
  await show('{"at":1716201000000}');
  expect(warnings).toEqual([]);
  expect(await show('{"at":1716201000}')).toBe('{"at":"1970-01-20T20:43:21Z"}');
  await show('{"at":1716201001}');
  expect(warnings).toEqual([expect.stringContaining('`epoch: seconds`')]);
});
