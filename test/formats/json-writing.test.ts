import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDecimal } from '../../src/expressions/decimal.js';
import { integerOf, type Row } from '../../src/expressions/value.js';
import { createJsonEncoder, type JsonEncoderOptions } from '../../src/formats/json/encoder.js';
import { formatIsoInstant, formatIsoWallClock } from '../../src/time/format.js';
import { timeZoneOf } from '../../src/time/zones.js';
import { columnsOf, encoded, type Columns } from './harness.js';

function writerOf(columns: Columns, options: JsonEncoderOptions = {}) {
  const encode = createJsonEncoder({ columns: columnsOf(columns), timeZone: timeZoneOf('Europe/Berlin') }, options);
  return (row: Row) => encoded(encode, row).toString();
}

test.each([
  ['iso', '"2024-05-20T12:30:00.25+02:00"', '"2024-05-20T10:30:00.25"'],
  ['sql', '"2024-05-20 12:30:00.25+02:00"', '"2024-05-20 10:30:00.25"'],
  ['epoch-millis', '1716201000250', '1716201000250'],
  ['flink-iso', '"2024-05-20T10:30:00.25Z"', '"2024-05-20T10:30:00.25"'],
  ['flink-sql', '"2024-05-20 10:30:00.25Z"', '"2024-05-20 10:30:00.25"'],
] as const)('timestamps: %s writes an instant as %s and a wall clock as %s', (timestamps, ltz, ntz) => {
  const write = writerOf({ ltz: 'TIMESTAMP_LTZ(3)', ntz: 'TIMESTAMP(3)' }, { timestamps });
  write([0, 0]);
  expect(write([1716201000250, 1716201000250])).toBe(`{"ltz":${ltz},"ntz":${ntz}}`);
});

test('omitNulls leaves out NULL columns and fields, but not elements', () => {
  const write = writerOf({ a: 'INT', b: 'ROW<c INT>', d: 'ARRAY<INT>' }, { omitNulls: true });
  expect(write([null, null, null])).toBe('{}');
  expect(write([null, [null], [null]])).toBe('{"b":{},"d":[null]}');
});

test('a map with a NULL key is refused', () => {
  expect(() => writerOf({ m: 'MAP<STRING, INT>' })([new Map([[null, 1]])])).toThrow(/"m" has a NULL key/);
});

test('the quick ways to write text, integers and decimals agree with the plain ones', () => {
  const write = writerOf({ s: 'STRING', n: 'BIGINT', d: 'DECIMAL(38, 2)', e: 'DECIMAL(38, 9)' });
  const text = fc.oneof(fc.string(), fc.string({ unit: 'binary' }), fc.constant('\ud800'));
  const integer = fc.oneof(fc.integer(), fc.maxSafeInteger(), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(integerOf));
  const property = fc.property(text, integer, (s, n) => {
    expect(write([s, n, n, n])).toBe(
      `{"s":${JSON.stringify(s)},"n":${n},"d":${formatDecimal(n, 2)},"e":${formatDecimal(n, 9)}}`,
    );
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('times that share a minute are written as each would be alone', () => {
  const timeZone = timeZoneOf('Africa/Monrovia');
  const [ltz, ntz] = columnsOf({ ltz: 'TIMESTAMP_LTZ(3)', ntz: 'TIMESTAMP(3)' });
  const encode = createJsonEncoder({ columns: [ltz, ntz], timeZone });
  // Liberia was 44 minutes and 30 seconds behind UTC until 7 January 1972, 00:44:30Z.
  const around = fc.constantFrom(Date.parse('1972-01-07T00:44Z'), Date.parse('2024-05-20T23:59Z'), -60_000);
  const step = fc.oneof(
    fc.nat(65_000),
    fc.nat(650).map((tenths) => tenths * 100),
  );
  const property = fc.property(around, fc.array(step, { minLength: 40 }), (start, steps) => {
    for (const time of steps.map((offset) => start + offset)) {
      const expected = { ltz: formatIsoInstant(time, timeZone), ntz: formatIsoWallClock(time) };
      expect(encoded(encode, [time, time]).toString()).toBe(JSON.stringify(expected));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
