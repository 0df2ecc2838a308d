import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { epochUnits } from '../../src/time/epoch.js';
import { formatIsoInstant, formatIsoWallClock, formatSqlWallClock, formatTime } from '../../src/time/format.js';
import { timestampOf } from '../../src/time/instant.js';
import {
  parseTimestamp,
  readEpoch,
  readEpochBytes,
  readEpochText,
  readTimeOfDayText,
  readTimestampBytes,
  readTimestampText,
  TimeReading,
} from '../../src/time/parse.js';
import { timeZoneIds, timeZoneOf } from '../../src/time/zones.js';
import { amidDigits, damaged, outcomeOf, replacements } from './reading.js';

const millis = fc.integer({ min: Date.parse('0000-01-03T00:00:00Z'), max: Date.parse('9999-12-29T00:00:00Z') });

describe('ISO and SQL text', () => {
  test.each([
    ['2024-05-20', '2024-05-20T00:00:00'],
    ['2024-5-2 9:3', '2024-05-02T09:03:00'],
    [' 2024-05-20  10:30:00\r', '2024-05-20T10:30:00'],
    ['2024-05-20t10:30:00,5z', '2024-05-20T10:30:00.5Z'],
    ['2024-05-20T10:30:00.123456789+08:00', '2024-05-20T02:30:00.123456789Z'],
    ['2024-05-20T10:30:00.9999999999', '2024-05-20T10:30:00.999999999'],
    ['1969-12-31 23:59:59.9999', '1969-12-31T23:59:59.9999'],
    ['2024-05-20 10:30:00 -0330', '2024-05-20T14:00:00Z'],
    ['2024-05-20 10:30:00+02', '2024-05-20T08:30:00Z'],
    ['2024-05-20 10:30:00 UTC', '2024-05-20T10:30:00Z'],
    ['2024-05-20 10:30:00 GMT+8', '2024-05-20T02:30:00Z'],
    ['2024-05-20T10:30+02:00[Europe/Berlin]', '2024-05-20T08:30:00Z'],
    ['20240520T103000Z', '2024-05-20T10:30:00Z'],
    ['2024-05-20 24:00:00', '2024-05-21T00:00:00'],
    ['', 'null'],
    ['0000-00-00', 'null'],
    ['0000-00-00 00:00:00.000000', 'null'],
    ['2023-02-29', 'impossible'],
    ['1900-02-29', 'impossible'],
    ['2024-04-31 00:00:00', 'impossible'],
    ['2024-00-10', 'impossible'],
    ['2024-05-20 24:00:01', 'impossible'],
    ['2024-05-20 10:60:00', 'impossible'],
    ['2024-05-20 23:59:60', 'impossible'],
    ['9999-12-31 24:00:00', 'out-of-range'],
    ['2024-05-20T', 'malformed'],
    ['2024-05-20 10:30:00.', 'malformed'],
    ['2024-05-20 10:30:00+19:00', 'malformed'],
    ['2024-05-20 10:30:00+08:0', 'malformed'],
    ['2024-05-20 10:30:00 CST', 'malformed'],
    ['20/05/2024', 'malformed'],
    ['２０２４-05-20', 'malformed'],
    [`2024-05-20 10:30:00.${'1'.repeat(1000)}`, 'malformed'],
  ])('case %# is read the same from a string and from bytes', (text, expected) => {
    expect(outcomeOf((reading) => readTimestampText(text, reading))).toBe(expected);
    expect(outcomeOf((reading) => readTimestampBytes(...amidDigits(text), reading))).toBe(expected);
  });

  test("text is written and read as JavaScript's Date does", () => {
    fc.assert(
      fc.property(millis, (time) => {
        const text = new Date(time).toISOString();
        expect(`${formatIsoWallClock(time, 3)}Z`).toBe(text);
        expect(parseTimestamp(text).value).toBe(time);
      }),
      { seed: 5, numRuns: 2000 },
    );
  });

  test('the fast path gives what the general one does, which a lower-case t selects', () => {
    const endings = fc.constantFrom('', 'Z', '.5', '.123Z', '.123456789+05:45', '-0800', '.000001 UTC');
    fc.assert(
      fc.property(millis, endings, replacements, (time, ending, changes) => {
        const text = damaged(formatIsoWallClock(time, 0) + ending, changes);
        expect(parseTimestamp(text)).toEqual(parseTimestamp(text.replace(/^(.{10})T/, '$1t')));
      }),
      { seed: 10, numRuns: 5000 },
    );
  });

  test('an instant written in any zone is read back to the nanosecond', () => {
    fc.assert(
      fc.property(millis, fc.nat(999_999), fc.constantFrom(...timeZoneIds()), (time, nanos, id) => {
        const instant = timestampOf(time, nanos);
        expect(parseTimestamp(formatIsoInstant(instant, timeZoneOf(id))).value).toBe(instant);
      }),
      { seed: 6, numRuns: 2000 },
    );
  });

  test('a fraction is cut to the precision, or else loses its trailing zeros', () => {
    expect([0, 2, 6].map((precision) => formatSqlWallClock(86_399_999, precision))).toEqual([
      '1970-01-01 23:59:59',
      '1970-01-01 23:59:59.99',
      '1970-01-01 23:59:59.999000',
    ]);
    expect([1000, 1500, 1050].map((time) => formatTime(time))).toEqual(['00:00:01', '00:00:01.5', '00:00:01.05']);
  });

  test.each([
    ['9:30', '1970-01-01T09:30:00'],
    ['23:59:59.999999', '1970-01-01T23:59:59.999999'],
    ['24:00:00', 'impossible'],
    ['10:30Z', 'malformed'],
    [' ', 'null'],
  ])('the time of day "%s" gives %s', (text, expected) => {
    expect(outcomeOf((reading) => readTimeOfDayText(text, reading))).toBe(expected);
  });
});

describe('epochs', () => {
  test.each([
    ['1716201000', 'seconds', '2024-05-20T10:30:00Z'],
    ['1716201000.123456789', 'seconds', '2024-05-20T10:30:00.123456789Z'],
    ['1.716201E9', 'seconds', '2024-05-20T10:30:00Z'],
    ['1716201000.5e-3', 'seconds', '1970-01-20T20:43:21.0005Z'],
    ['-0.25', 'seconds', '1969-12-31T23:59:59.75Z'],
    ['-0.0000000001', 'seconds', '1969-12-31T23:59:59.999999999Z'],
    ['1716201000000.5', 'millis', '2024-05-20T10:30:00.0005Z'],
    ['-1', 'micros', '1969-12-31T23:59:59.999999Z'],
    ['1716201059999999999', 'nanos', '2024-05-20T10:30:59.999999999Z'],
    ['1716229800123456', 'local-micros', '2024-05-20T18:30:00.123456'],
    ['19863', 'days', '2024-05-20T00:00:00'],
    ['1716201000000', 'seconds', 'out-of-range'],
    ['1e999999999', 'millis', 'out-of-range'],
    ['', 'millis', 'null'],
    ['2024-05-20', 'millis', 'malformed'],
    ['0x10', 'millis', 'malformed'],
    ['12.', 'seconds', 'malformed'],
  ])('"%s" in %s gives %s', (text, unit, expected) => {
    expect(outcomeOf((reading) => readEpochText(text, unit, reading))).toBe(expected);
    expect(outcomeOf((reading) => readEpochBytes(...amidDigits(text), unit, reading))).toBe(expected);
  });

  test('a double is read by its shortest spelling, so that a binary fraction loses no millisecond', () => {
    expect(outcomeOf((reading) => readEpoch(1716201000.123, 'seconds', reading))).toBe('2024-05-20T10:30:00.123Z');
    expect(outcomeOf((reading) => readEpoch(NaN, 'seconds', reading))).toBe('malformed');
  });

  test('digits, numbers and bigints all give what bigint arithmetic gives, in every unit', () => {
    const nanosPer = { days: 86_400n * 10n ** 9n, seconds: 10n ** 9n, millis: 10n ** 6n, micros: 1000n, nanos: 1n };
    fc.assert(
      fc.property(millis, fc.nat(999_999), fc.constantFrom(...epochUnits), (time, nanos, unit) => {
        const size = nanosPer[unit.replace('local-', '')];
        const count = (BigInt(time) * 10n ** 6n + BigInt(nanos)) / size;
        const exact = count * size;
        const readers = [(into) => readEpoch(count, unit, into), (into) => readEpochText(String(count), unit, into)];
        if (Number.isSafeInteger(Number(count))) readers.push((into) => readEpoch(Number(count), unit, into));
        for (const read of readers) {
          const reading = new TimeReading();
          expect(read(reading)).toBe('read');
          expect(reading.value).toBe(exact % 10n ** 6n === 0n ? Number(exact / 10n ** 6n) : exact);
          expect(reading.isWallClock).toBe(unit === 'days' || unit.startsWith('local-'));
        }
      }),
      { seed: 7, numRuns: 3000 },
    );
  });
});
