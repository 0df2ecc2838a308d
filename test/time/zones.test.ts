import fc from 'fast-check';
import moment from 'moment-timezone';
import { describe, expect, test } from 'vitest';
import { formatIsoInstant } from '../../src/time/format.js';
import { dateTimeIn } from '../../src/time/luxon-zone.js';
import {
  checkTimeZone,
  findJavaTimeZone,
  findTimeZone,
  timeZoneIds,
  timeZoneOf,
  zoneDataVersion,
} from '../../src/time/zones.js';

const hour = 3_600_000;
const at = (text) => Date.parse(text);
const wall = (text) => Date.parse(`${text}Z`);
const shown = (id, text) => formatIsoInstant(at(text), timeZoneOf(id));
const offsetByMoment = (id, instant) => 0 - Math.round(moment.tz.zone(id).utcOffset(instant) * 60) * 1000;

describe('zone rules', () => {
  test("every zone has moment-timezone's offset on both sides of every change until 2100", () => {
    const wrong = moment.tz.names().flatMap((id) =>
      moment.tz
        .zone(id)
        .untils.filter((change) => change < at('2100-01-01T00:00:00Z'))
        .flatMap((change) => [change - 1, change])
        .filter((instant) => timeZoneOf(id).offsetAt(instant) !== offsetByMoment(id, instant))
        .map((instant) => `${id} ${instant}`),
    );
    expect(wrong).toEqual([]);
    expect(zoneDataVersion()).toBe(moment.tz.dataVersion);
    expect(timeZoneIds()).toEqual(expect.arrayContaining(moment.tz.names()));
  });

  test('a wall clock near a change gives the first and last instants that show it, or moves forward by the gap', () => {
    const changing = moment.tz.names().filter((id) => moment.tz.zone(id).untils.length > 1);
    const quarterHours = fc.integer({ min: -120, max: 120 });
    fc.assert(
      fc.property(fc.constantFrom(...changing), fc.nat(300), quarterHours, (id, pick, distance) => {
        const { untils, offsets } = moment.tz.zone(id);
        const change = untils[pick % (untils.length - 1)];
        const wallClock =
          change + offsetByMoment(id, change) + (distance % 2 === 0 ? distance / 20 : distance) * 900_000;
        const showing = [...new Set(offsets)]
          .map((minutes) => wallClock + Math.round(minutes * 60) * 1000)
          .filter((instant) => instant + offsetByMoment(id, instant) === wallClock);
        const expected = showing.length > 0 ? showing : [wallClock - offsetByMoment(id, change - 1)];
        expect(timeZoneOf(id).earlierInstant(wallClock)).toBe(Math.min(...expected));
        expect(timeZoneOf(id).laterInstant(wallClock)).toBe(Math.max(...expected));
      }),
      { seed: 1, numRuns: 5000 },
    );
  });

  test('a span ends only where the offset changes', () => {
    // New York's war time was renamed peace time in August 1945.
    expect(timeZoneOf('America/New_York').spanAt(at('1944-01-01T00:00:00Z'))).toEqual({
      from: at('1942-02-09T07:00:00Z'),
      until: at('1945-09-30T06:00:00Z'),
      offset: -4 * hour,
    });
    expect(timeZoneOf('UTC').spanAt(0)).toEqual({ from: -Infinity, until: Infinity, offset: 0 });
  });

  test('a day that a zone skipped moves forward by a whole day', () => {
    expect(timeZoneOf('Pacific/Apia').earlierInstant(wall('2011-12-30T12:00:00'))).toBe(
      at('2011-12-31T12:00:00+14:00'),
    );
  });

  test('a local mean time keeps its seconds', () => {
    expect(shown('Europe/Berlin', '1880-01-01T00:00:00Z')).toBe('1880-01-01T00:53:28+00:53:28');
    expect(shown('Africa/Monrovia', '1970-01-01T00:00:00Z')).toBe('1969-12-31T23:15:30-00:44:30');
  });

  test('Berlin changes on the last Sundays of March and October, with no gap between spans, until the year 9999', () => {
    const lastSunday = (year, month) => {
      const lastDay = new Date(Date.UTC(year, month, 0, 1));
      return lastDay.getTime() - lastDay.getUTCDay() * 24 * hour;
    };
    const wrongYears = [];
    for (let year = 2000; year <= 9999; year++) {
      const summer = timeZoneOf('Europe/Berlin').spanAt(lastSunday(year, 3));
      const winter = timeZoneOf('Europe/Berlin').spanAt(summer.until);
      const actual = [summer.from, summer.offset, winter.from, winter.offset, winter.until];
      const expected = [lastSunday(year, 3), 2 * hour, lastSunday(year, 10), hour, lastSunday(year + 1, 3)];
      if (actual.join() !== expected.join()) wrongYears.push(year);
    }
    expect(wrongYears).toEqual([]);
  });

  test('a zone that gave up daylight saving time keeps its last offset for ever', () => {
    expect(shown('America/Vancouver', '2026-12-21T12:00:00Z')).toBe('2026-12-21T05:00:00-07:00');
    expect(shown('America/Sao_Paulo', '9000-01-15T12:00:00Z')).toBe('9000-01-15T09:00:00-03:00');
  });

  test.each([
    ['US/Pacific-New', '2020-07-01T12:00:00Z', '2020-07-01T05:00:00-07:00'],
    ['SystemV/YST9', '2020-07-01T12:00:00Z', '2020-07-01T03:00:00-09:00'],
    ['SystemV/EST5EDT', '2020-04-26T06:59:59Z', '2020-04-26T01:59:59-05:00'],
    ['SystemV/EST5EDT', '2020-04-26T07:00:00Z', '2020-04-26T03:00:00-04:00'],
    ['SystemV/PST8PDT', '2020-10-25T09:00:00Z', '2020-10-25T01:00:00-08:00'],
  ])('the retired id %s shows %s as %s', (id, instant, expected) => {
    expect(shown(id, instant)).toBe(expected);
  });

  test("luxon follows the engine's rules, not Node's", () => {
    const winter = dateTimeIn(timeZoneOf('America/Vancouver'), at('2026-12-21T12:00:00Z'));
    expect(winter.toISO()).toBe('2026-12-21T05:00:00.000-07:00');
    const shortDay = dateTimeIn(timeZoneOf('Europe/Berlin'), at('2024-03-31T12:00:00Z'));
    expect(shortDay.toFormat('ccc d LLL HH:mm ZZ ZZZZ z')).toBe('Sun 31 Mar 14:00 +02:00 CEST Europe/Berlin');
    expect(shortDay.startOf('day').toMillis()).toBe(at('2024-03-30T23:00:00Z'));
  });
});

describe('zone ids', () => {
  test.each([
    ['+08:00', 8],
    ['GMT+08:00', 8],
    ['UTC+8', 8],
    ['GMT-3:30', -3.5],
    ['+0545', 5.75],
    ['-18:00', -18],
    ['-00:00', 0],
    ['Z', 0],
    ['Etc/GMT+8', -8],
  ])('%s is %s hours from UTC', (id, hours) => {
    expect(findTimeZone(id).offsetAt(0)).toBe(hours * hour);
  });

  test.each(['', 'CST', 'IST', 'BST', '+18:01', '+08:60', 'UTC+', '__proto__', 'constructor', 'SystemV/XST1'])(
    '"%s" is no zone',
    (id) => {
      expect(findTimeZone(id)).toBeUndefined();
      expect(checkTimeZone(id).error).toContain(`"${id}"`);
    },
  );

  test.each([
    ['CST', 'ambiguous abbreviation; use America/Chicago or Asia/Shanghai'],
    ['IST', 'use Asia/Kolkata or Europe/Dublin'],
    ['JST', 'use Asia/Tokyo'],
    ['Asia/Shangai', 'did you mean "Asia/Shanghai"?'],
    ['america/new york', 'did you mean "America/New_York"?'],
    ['Berlin', 'did you mean "Europe/Berlin"?'],
    ['Asia/Beijing', 'did you mean "Asia/Shanghai"?'],
    ['utc', 'did you mean "UTC"?'],
    ['utc +8', 'did you mean "UTC+8"?'],
    ['+25:00', 'from -18:00 to +18:00'],
    ['x'.repeat(100_000), 'use an IANA id'],
  ])('the refusal %# names the likely fix', (id, fix) => {
    expect(checkTimeZone(id).error).toContain(fix);
  });

  test('ids that are valid but often misread get a warning', () => {
    expect(checkTimeZone('Etc/GMT+8').warning).toContain('is UTC-8');
    expect(checkTimeZone('Etc/GMT-14').warning).toContain('is UTC+14');
    expect(checkTimeZone('EST').warning).toContain('America/New_York');
    expect(['Etc/GMT+0', 'Asia/Shanghai', 'UTC+8'].map(checkTimeZone)).toEqual([{}, {}, {}]);
  });

  test("Java's short ids mean what they do in Java", () => {
    expect(['CST', 'BST', 'CTT'].map((id) => findJavaTimeZone(id).id)).toEqual([
      'America/Chicago',
      'Asia/Dhaka',
      'Asia/Shanghai',
    ]);
  });

  test('a zone is made once, but a flood of offsets is not kept', () => {
    const [named, offset] = ['Asia/Tokyo', '+09:00'].map(findTimeZone);
    expect(findTimeZone('+09:00')).toBe(offset);
    for (let second = 0; second < 3600; second++)
      findTimeZone(`+${new Date(second * 1000).toISOString().slice(11, 19)}`);
    expect(findTimeZone('Asia/Tokyo')).toBe(named);
    expect(findTimeZone('+09:00')).not.toBe(offset);
  });
});
