import fc from 'fast-check';
import { DateTime } from 'luxon';
import { describe, expect, test } from 'vitest';
import { TimeReading } from '../../src/time/parse.js';
import { checkColumnPattern, compilePattern } from '../../src/time/pattern.js';
import { parserOf } from '../../src/time/patterns/parser.js';
import { parsePattern } from '../../src/time/patterns/syntax.js';
import { scanner } from '../../src/time/time-scanner.js';
import { timeZoneOf, utc } from '../../src/time/zones.js';
import { amidDigits, damaged, outcomeOf, replacements } from './reading.js';

const millis = fc.integer({ min: Date.parse('1900-01-01T00:00:00Z'), max: Date.parse('2200-01-01T00:00:00Z') });

describe('reading by a pattern', () => {
  test.each([
    ['dd.MM.yyyy HH:mm:ss.SSSSSS', '20.05.2024 10:30:00.654321', '2024-05-20T10:30:00.654321'],
    ['dd/MMM/yyyy:HH:mm:ss Z', '20/MAY/2024:16:00:00 +0530', '2024-05-20T10:30:00Z'],
    ['EEEE, MMMM d, yyyy h:mm a', 'monday, may 20, 2024 12:05 am', '2024-05-20T00:05:00'],
    ['M/d/yy K:mm a', '5/2/99 0:05 PM', '2099-05-02T12:05:00'],
    ['yyyyMMddHHmmssSSS', '20240520103000123', '2024-05-20T10:30:00.123'],
    ['dMMyyyy', '1052024', '2024-05-01T00:00:00'],
    ['yyyy年M月d日 H时', '2024年5月20日 9时', '2024-05-20T09:00:00'],
    ["yyyy-MM-dd h 'o''clock' a", "2024-05-20 3 o'clock PM", '2024-05-20T15:00:00'],
    ['yyyy-MM-dd[ HH:mm[:ss]][XXX]', '2024-05-20', '2024-05-20T00:00:00'],
    ['yyyy-MM-dd[ HH:mm[:ss]][XXX]', '2024-05-20 10:30-02:00', '2024-05-20T12:30:00Z'],
    ['[dd/MM/yyyy][yyyy-MM-dd]', '2024-05-20', '2024-05-20T00:00:00'],
    ['yyyy-DDD', '2024-366', '2024-12-31T00:00:00'],
    ["YYYY-'W'ww-e", '2025-W01-2', '2024-12-30T00:00:00'],
    ['yyyy-QQQ', '2024-q3', '2024-07-01T00:00:00'],
    ['MMM ppd yyyy', 'May  2 2024', '2024-05-02T00:00:00'],
    ['yyyy-MM-dd HH:mm VV', '2025-10-26 02:30 Europe/Berlin', '2025-10-26T00:30:00Z'],
    ["yyyy-MM-dd HH:mmXXX'['VV']'", '2025-10-26 02:30+01:00[Europe/Berlin]', '2025-10-26T01:30:00Z'],
    ['EEE MMM dd HH:mm:ss zzz yyyy', 'Mon May 20 12:30:00 CEST 2024', '2024-05-20T10:30:00Z'],
    ['EEE, dd MMM yyyy HH:mm:ss z', 'Mon, 20 May 2024 10:30:00 GMT', '2024-05-20T10:30:00Z'],
    ['yyyy-MM-dd HH:mm z', '2024-05-20 10:30 IST', 'malformed'],
    ['yyyy-MM-dd', '2024-5-20', 'malformed'],
    ['yyyy-MM-dd', '2024-05-20 10:30', 'malformed'],
    ['yyyy-MM-dd', '2023-02-29', 'impossible'],
    ['yyyy-DDD', '2023-366', 'impossible'],
    ['EEE yyyy-MM-dd', 'Tue 2024-05-20', 'impossible'],
    ['yyyy-MM-dd hh:mm a', '2024-05-20 13:00 PM', 'impossible'],
    ['dd.MM.yyyy', '00.00.0000', 'null'],
    ['dd.MM.yyyy', '', 'null'],
  ])('%s makes "%s" into %s', (pattern, text, expected) => {
    const { readText, readBytes } = compilePattern(pattern);
    expect(outcomeOf((reading) => readText(text, reading))).toBe(expected);
    expect(outcomeOf((reading) => readBytes(...amidDigits(text), reading))).toBe(expected);
  });

  test.each([
    ['yyyy-MM-dd HH:mm:ss', '2024-5-2 1:2:3.456 and more', '2024-05-02T01:02:03'],
    ['yyyyMMdd', '20240520', '2024-05-20T00:00:00'],
    ['dd.MM.yy', '20.05.97', '1997-05-20T00:00:00'],
    ['HH:mm:ss.SSSSSS', '10:30:00.123456', '1970-01-01T10:30:00.123456'],
    ['[yyyy]', '[2024]', '2024-01-01T00:00:00'],
    ['yyyy-MM-dd', '2024-05-2010', 'malformed'],
    ['yyyy-MM-dd', '2024-13-01', 'impossible'],
  ])('in SimpleDateFormat\'s language, %s makes "%s" into %s', (pattern, text, expected) => {
    expect(outcomeOf((reading) => compilePattern(pattern, 'legacy').readText(text, reading))).toBe(expected);
  });

  test.each([
    ['modern', 'yyyy-MM-dd HH:mm'],
    ['modern', "yyyy-MM-dd'T'HH:mm:ss.SSS"],
    ['modern', 'dd.MM.yyyy HH:mm:ss,SSSSSS'],
    ['modern', 'yyyyMMddHHmmssSSS'],
    ['modern', 'MM/dd/yyyy'],
    ['legacy', 'yyyy-MM-dd HH:mm:ss'],
    ['legacy', 'yyyyMMddHH'],
  ])('the fast path for the %s pattern %s gives what the general one does', (syntax, pattern) => {
    const { format, readText } = compilePattern(pattern, syntax);
    const general = parserOf(parsePattern(pattern, syntax), syntax);
    fc.assert(
      fc.property(millis, replacements, (time, changes) => {
        const text = damaged(format(time, utc), changes);
        expect(outcomeOf((reading) => readText(text, reading))).toBe(
          outcomeOf((reading) => general(scanner.overText(text), reading)),
        );
      }),
      { seed: 11, numRuns: 1000 },
    );
  });

  test.each([
    'yyyyMMddHHmmssSSSXXXXX',
    'EEEE MMMM d y G, h:m:s.n a OOOO',
    'YYYY w e k:mm:ss.SSS xxxx',
    'uuuu D A ZZZZZ',
    'QQQQ u-L-d W F N O',
  ])('what %s writes, it reads back', (pattern) => {
    const { format, readText } = compilePattern(pattern);
    const zones = fc.constantFrom('UTC', 'America/St_Johns', 'Asia/Kathmandu', 'Europe/Amsterdam').map(timeZoneOf);
    fc.assert(
      fc.property(millis, zones, (instant, zone) => {
        const reading = new TimeReading();
        expect(readText(format(instant, zone), reading)).toBe('read');
        expect(reading.value).toBe(instant);
      }),
      { seed: 8, numRuns: 300 },
    );
  });
});

describe('writing by a pattern', () => {
  test('the letters that luxon shares with Java give the same text', () => {
    const pattern = "yyyy yy M MM MMM MMMM d dd EEE EEEE H HH h hh a m mm s ss SSS q 'at'";
    const { format } = compilePattern(pattern);
    fc.assert(
      fc.property(millis, (time) => {
        expect(format(time, utc)).toBe(DateTime.fromMillis(time, { zone: 'utc', locale: 'en-US' }).toFormat(pattern));
      }),
      { seed: 9, numRuns: 1000 },
    );
  });

  test.each([
    ['modern', 'UTC', 'X XXX x xxx Z ZZZZ ZZZZZ O', 'Z Z +00 +00:00 +0000 GMT Z GMT'],
    ['modern', 'Asia/Tokyo', 'X XX XXX O OOOO z VV', '+09 +0900 +09:00 GMT+9 GMT+09:00 JST Asia/Tokyo'],
    ['modern', 'Asia/Kathmandu', 'X O z', '+0545 GMT+5:45 GMT+05:45'],
    ['modern', 'UTC', 'YYYY ww W e u SSSSSS', '2021 01 5 1 2020 050000'],
    ['legacy', 'America/Los_Angeles', 'YYYY ww W u F z Z S', '2021 01 5 7 4 PST -0800 50'],
  ])('a %s pattern in %s writes %s as %s', (syntax, id, pattern, expected) => {
    expect(compilePattern(pattern, syntax).format(Date.parse('2020-12-27T10:00:07.050Z'), timeZoneOf(id))).toBe(
      expected,
    );
  });
});

describe("a column's pattern", () => {
  test.each([
    ['YYYY-MM-dd HH:mm', 'did you mean "yyyy-MM-dd HH:mm"?'],
    ['yyyy-MM-dd hh:mm', 'did you mean "yyyy-MM-dd HH:mm"?'],
    ["YYYY-MM-DD hh'h'mm", `did you mean "yyyy-MM-dd HH'h'mm"?`],
    ['yyyy-mm-dd HH:mm', 'did you mean "yyyy-MM-dd HH:mm"?'],
    ['yyyy-MM-dd HH:MM:SS', 'did you mean "yyyy-MM-dd HH:mm:ss"?'],
    ['MMM dd HH:mm:ss', 'has no year'],
    ['yyyy-MM-ddTHH:mm', "as in 'T'"],
    ["yyyy-MM-dd'T", 'never closed'],
    ['yyyy-MM-ddd', 'has ddd'],
    ['yyyy]', 'no [ before it'],
    ['yyyy#', 'reserved character #'],
    ['yyyy pp', 'no field after it'],
    ['', 'reads no part of a time'],
    ['['.repeat(11), 'more than 10 deep'],
    ['y-'.repeat(101), 'limit of 200 characters'],
  ])('%s is refused with the fix', (pattern, fix) => {
    expect(checkColumnPattern(pattern)).toContain(fix);
  });

  test.each(["YYYY-'W'ww", 'yyyy-MM-dd hh:mm a', 'yyyy-DDD', 'HH:mm', "'YYYY' yyyy-MM", 'yyyy-MM-dd[ HH:mm'])(
    '%s is accepted',
    (pattern) => {
      expect(checkColumnPattern(pattern)).toBeUndefined();
    },
  );
});
