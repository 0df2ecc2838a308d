import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, test } from 'vitest';
import { isoWeeks, weekOf, weekYearOf } from '../../src/time/calendar-fields.js';
import { addMonths, civilFromDays, dayOfYear, daysFromCivil, isoWeekday } from '../../src/time/calendar.js';
import { formatDuration, formatMillis, parseDuration } from '../../src/time/duration.js';
import { ceilInstant, floorInstant, unitOfMillis } from '../../src/time/rounding.js';
import { truncateTimestamp } from '../../src/time/timestamps.js';
import { timeZoneOf } from '../../src/time/zones.js';

const minute = 60_000;
const day = 86_400_000;
const days = fc.integer({ min: -719_000, max: 2_932_000 });
const inUtc = (millis) => DateTime.fromMillis(millis, { zone: 'utc' });

describe('the calendar', () => {
  test("dates, weekdays and ISO weeks are luxon's", () => {
    fc.assert(
      fc.property(days, (count) => {
        const date = inUtc(count * day);
        expect(civilFromDays(count)).toEqual({ year: date.year, month: date.month, day: date.day });
        expect(daysFromCivil(date.year, date.month, date.day)).toBe(count);
        expect([isoWeekday(count), dayOfYear(count)]).toEqual([date.weekday, date.ordinal]);
        expect([weekYearOf(count, isoWeeks), weekOf(count, isoWeeks)]).toEqual([date.weekYear, date.weekNumber]);
      }),
      { seed: 2, numRuns: 3000 },
    );
  });

  test("adding months gives luxon's answer, clamped to the end of the month", () => {
    fc.assert(
      fc.property(days, fc.nat(day - 1), fc.integer({ min: -500, max: 500 }), (count, time, months) => {
        expect(addMonths(count * day + time, months)).toBe(
          inUtc(count * day + time)
            .plus({ months })
            .toMillis(),
        );
      }),
      { seed: 3, numRuns: 3000 },
    );
  });

  test('a timestamp is cut towards the past, and becomes a number once it has no finer digits', () => {
    expect(truncateTimestamp(1_999_999_999n, 6)).toBe(1_999_999_000n);
    expect(truncateTimestamp(1_999_000_001n, 6)).toBe(1999);
    expect(truncateTimestamp(-1n, 3)).toBe(-1);
    expect(truncateTimestamp(-1, 0)).toBe(-1000);
  });
});

describe('rounding on a zone’s wall clock', () => {
  const changes = [
    ['Europe/Berlin', '2025-03-30T01:00:00Z'],
    ['Europe/Berlin', '2025-10-26T01:00:00Z'],
    ['Australia/Lord_Howe', '2024-04-06T15:00:00Z'],
    ['Australia/Lord_Howe', '2024-10-05T15:30:00Z'],
    ['Pacific/Chatham', '2024-09-28T14:00:00Z'],
    ['Pacific/Chatham', '2024-04-06T14:00:00Z'],
    ['America/Santiago', '2024-09-08T04:00:00Z'],
    ['America/Santiago', '2024-04-07T03:00:00Z'],
    ['America/Havana', '2025-11-02T05:00:00Z'],
    ['Pacific/Apia', '2011-12-30T10:00:00Z'],
  ];

  test.each(changes)('around the change in %s at %s it finds what watching the clock would', (id, text) => {
    const zone = timeZoneOf(id);
    const change = Date.parse(text);
    expect(zone.spanAt(change).from).toBe(change);
    const instants = Array.from({ length: 4 * 24 * 6 }, (_, i) => change + (i - 4 * 24 * 3) * 15 * minute);
    for (const size of [60 * minute, day]) {
      const unitAt = (instant) => Math.floor(zone.toWallClock(instant) / size);
      const isRepeatedHour = (instant) => size < day && zone.toWallClock(instant) % size === 0;
      const starts = instants.filter((instant) => unitAt(instant) > unitAt(instant - 1) || isRepeatedHour(instant));
      for (const instant of instants.filter((instant) => Math.abs(instant - change) <= day)) {
        const ownStart = starts.findLast((start) => start <= instant && unitAt(start) === unitAt(instant));
        expect(floorInstant(instant, unitOfMillis(size), zone)).toBe(ownStart);
        expect(ceilInstant(instant, unitOfMillis(size), zone)).toBe(starts.find((start) => start >= instant));
      }
    }
  });
});

describe('durations', () => {
  test.each([
    ['500ms', 'millis', 500],
    ['90 minutes', 'millis', 90 * minute],
    ['1h 30m', 'millis', 90 * minute],
    ['1.1h', 'millis', 66 * minute],
    ['-8h', 'millis', -480 * minute],
    ['7d', 'millis', 7 * day],
    ['0', 'millis', 0],
    ['1 Week', 'weeks', 1],
    ['3 months', 'months', 3],
    ['1 year', 'months', 12],
  ])('%s is read', (text, unit, count) => {
    expect(parseDuration(text)).toEqual({ unit, count });
  });

  test.each(['', '5', 'h', '1M', '0.5ms', '1.5 months', '1 month 2d', '2 fortnights', '1e3s', '20000 years'])(
    '"%s" is refused',
    (text) => {
      expect(parseDuration(text)).toBeUndefined();
    },
  );

  test('a duration is written in its largest whole unit and read back the same', () => {
    expect([90 * minute, day, 1500, 0].map(formatMillis)).toEqual(['90m', '1d', '1500ms', '0s']);
    const unit = fc.constantFrom('millis', 'weeks', 'months');
    fc.assert(
      fc.property(unit, fc.integer({ min: -120_000, max: 120_000 }), (unit, count) => {
        expect(parseDuration(formatDuration({ unit, count }))).toEqual({ unit, count });
      }),
      { seed: 4 },
    );
  });
});
