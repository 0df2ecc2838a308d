import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isWithinSqlYears } from '../../src/time/calendar.js';
import { parseDuration } from '../../src/time/duration.js';
import { epochUnits } from '../../src/time/epoch.js';
import { formatIsoWallClock } from '../../src/time/format.js';
import { millisOf } from '../../src/time/instant.js';
import {
  parseTimestamp,
  readEpochBytes,
  readEpochText,
  readTimestampBytes,
  readTimestampText,
  TimeReading,
} from '../../src/time/parse.js';
import { checkColumnPattern, compilePattern, PatternError } from '../../src/time/pattern.js';
import { addMillis } from '../../src/time/timestamps.js';
import { checkTimeZone, findTimeZone, timeZoneIds, timeZoneOf } from '../../src/time/zones.js';
import { amidDigits } from '../time/reading.js';

const targetCount = 3;
const seconds = Number(process.env.DAYMARK_FUZZ_SECONDS ?? 0);
const seed = Number(process.env.DAYMARK_FUZZ_SEED ?? 1);
const effort =
  seconds > 0 ? { numRuns: Infinity, interruptAfterTimeLimit: (seconds * 1000) / targetCount } : { numRuns: 3000 };
const timeout = seconds * 1000 + 120_000;

const character = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom(...'0123456789-+:., TZe[]') },
  { weight: 1, arbitrary: fc.string({ unit: 'binary', maxLength: 2 }) },
);

/** The text with a few stretches cut out or replaced. */
const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.option(character, { nil: '' })), { maxLength: 3 });
function edited(text, changes) {
  const characters = [...text];
  for (const [place, removed, inserted] of changes)
    characters.splice(place % (characters.length + 1), removed, inserted);
  return characters.join('');
}

const instants = fc.integer({ min: Date.parse('0000-01-01T00:00:00Z'), max: Date.parse('9999-12-31T23:59:59Z') });
const zones = fc.constantFrom('UTC', 'Europe/Berlin', 'America/St_Johns', 'Pacific/Apia', '-18:00').map(timeZoneOf);
const letterRun = fc
  .tuple(fc.constantFrom(...'GuyDMLdQqYwWEecFahKkHmsSAnNVzOXxZpT'), fc.constantFrom(1, 1, 2, 2, 2, 3, 4, 5, 20))
  .map(([letter, count]) => letter.repeat(count));
const patterns = fc
  .array(fc.oneof(letterRun, character, fc.constantFrom('yyyy-MM-dd', ' HH:mm:ss', "'", "''", "'at'", '[', ']')), {
    maxLength: 8,
  })
  .map((parts) => parts.join(''));

/** Both routes agree, and a time that is read is a well-formed value that ISO text can carry. */
function expectSoundReading(readText, readBytes, text) {
  const [fromText, fromBytes] = [new TimeReading(), new TimeReading()];
  const outcome = readText(text, fromText);
  expect(readBytes(...amidDigits(text), fromBytes)).toBe(outcome);
  expect(fromBytes).toEqual(fromText);
  if (outcome !== 'read') return;
  const asWritten = addMillis(fromText.value, fromText.offset);
  expect(isWithinSqlYears(millisOf(asWritten))).toBe(true);
  expect(parseTimestamp(formatIsoWallClock(asWritten)).value).toBe(asWritten);
}

test('any pattern is refused with a reason, or writes any time and reads any text', { timeout }, () => {
  fc.assert(
    fc.property(
      patterns,
      fc.constantFrom('modern', 'legacy'),
      instants,
      zones,
      edits,
      (text, syntax, instant, zone, changes) => {
        const refusal = checkColumnPattern(text);
        let pattern;
        try {
          pattern = compilePattern(text, syntax);
        } catch (error) {
          expect(error).toBeInstanceOf(PatternError);
          if (syntax === 'modern') expect(refusal).toBe(error.message);
          return;
        }
        const written = pattern.format(instant, zone);
        expect(written).not.toMatch(/undefined|NaN/);
        expectSoundReading(pattern.readText, pattern.readBytes, edited(written, changes));
      },
    ),
    { seed, ...effort },
  );
});

test('damaged ISO text and epochs are refused or read as a sound time', { timeout }, () => {
  const texts = instants.chain((instant) => {
    const iso = new Date(instant).toISOString();
    return fc.constantFrom(iso, iso.replace('Z', '456+05:45'), iso.slice(0, 10), `${instant}`, `${instant / 1000}`);
  });
  fc.assert(
    fc.property(texts, edits, fc.constantFrom(...epochUnits), (original, changes, unit) => {
      const text = edited(original, changes);
      expectSoundReading(readTimestampText, readTimestampBytes, text);
      expectSoundReading(
        (input, reading) => readEpochText(input, unit, reading),
        (bytes, start, end, reading) => readEpochBytes(bytes, start, end, unit, reading),
        text,
      );
    }),
    { seed, ...effort },
  );
});

test('damaged zone ids and durations are refused or understood', { timeout }, () => {
  const ids = fc.oneof(fc.constantFrom(...timeZoneIds()), fc.constantFrom('+08:00', 'UTC-3:30', 'CST'));
  fc.assert(
    fc.property(ids, fc.constantFrom('1h 30m', '-1.5 days', '3 months'), edits, (id, duration, changes) => {
      const damagedId = edited(id, changes);
      expect(checkTimeZone(damagedId).error === undefined).toBe(findTimeZone(damagedId) !== undefined);
      expect(Number.isSafeInteger(parseDuration(edited(duration, changes))?.count ?? 0)).toBe(true);
    }),
    { seed, ...effort },
  );
});
