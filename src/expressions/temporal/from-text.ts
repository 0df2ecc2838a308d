import { quote } from '../../support/errors.js';
import { daysOf } from '../../time/calendar.js';
import { millisOf, type WallClock } from '../../time/instant.js';
import { TimeReading } from '../../time/parse.js';
import type { TimeZone } from '../../time/time-zone.js';
import { utc } from '../../time/zones.js';
import { BIGINT, DATE, STRING, TIMESTAMP_3, TIMESTAMP_LTZ_3 } from '../data-type.js';
import { fail } from '../failure.js';
import type { FunctionDefinition } from '../function-definition.js';
import { nullPropagating, plainly } from '../null-propagating.js';
import { clockOverload } from './clock.js';
import { blinkEpochOverload, epochOverload } from './from-epoch.js';
import { sqlDateOf, sqlTimestampOf } from './sql-spellings.js';
import {
  checkingLegacyPattern,
  checkPatternArgument,
  checkZoneArgument,
  legacyPattern,
  modernPattern,
  zoneArgument,
} from './text-arguments.js';
import { anyTimestamp, category, toInstant } from './time-points.js';
import { defaultPattern } from './to-text.js';

const reading = new TimeReading();

/** Fills `reading`. As in Flink, text that does not fit the pattern is tried in SQL's own spelling. */
function tryToRead(text: string, pattern: string | undefined, home: TimeZone): boolean {
  const outcome = pattern === undefined ? 'malformed' : modernPattern(pattern).readText(text, reading, home);
  if (outcome !== 'malformed') return outcome === 'read';
  const wallClock = sqlTimestampOf(text);
  if (wallClock === null) return false;
  reading.value = wallClock;
  reading.isWallClock = true;
  reading.offset = 0;
  return true;
}

/** Fills `reading`. */
function readOrFail(name: string, text: string, pattern: string, home: TimeZone): void {
  const outcome = legacyPattern(pattern).readText(text, reading, home);
  if (outcome === 'read') return;
  const fault = outcome === 'malformed' ? `it does not fit the pattern ${quote(pattern)}` : 'there is no such time';
  fail(`${name} cannot read ${quote(text)}: ${fault}`);
}

function wallClockFrom(text: string, pattern: string | undefined, home: TimeZone): number | null {
  return tryToRead(text, pattern, home) ? millisOf(reading.value) + reading.offset : null;
}

function instantFrom(text: string, pattern: string | undefined, zone: TimeZone): number | null {
  if (!tryToRead(text, pattern, zone)) return null;
  const millis = millisOf(reading.value);
  return reading.isWallClock ? zone.earlierInstant(millis as WallClock) : millis;
}

const toDate: FunctionDefinition = {
  name: 'TO_DATE',
  category,
  syntax: 'TO_DATE(string[, pattern])',
  summary:
    'Reads a date. Text that is not yyyy-MM-dd gives NULL, and text that does not fit a given pattern is an error.',
  examples: [
    { expression: "TO_DATE('20 May 2024', 'd MMM yyyy')", result: '2024-05-20' },
    { expression: "TO_DATE('2024-02-30')", result: null },
  ],
  overloads: [
    { parameters: [STRING], returns: DATE, compile: plainly(sqlDateOf) },
    {
      parameters: [STRING, STRING],
      returns: checkingLegacyPattern(DATE),
      compile: (args, _call, { timeZone }) =>
        nullPropagating(args, (text: string, pattern: string) => {
          readOrFail('TO_DATE', text, pattern, timeZone);
          return daysOf(millisOf(reading.value) + reading.offset);
        }),
    },
  ],
};

const toTimestamp: FunctionDefinition = {
  name: 'TO_TIMESTAMP',
  category,
  syntax: 'TO_TIMESTAMP(string[, pattern])',
  summary: `Reads a wall clock, by default as ${defaultPattern}; other text gives NULL. In the blink dialect it gives an instant, and also takes epoch milliseconds.`,
  examples: [
    { expression: "TO_TIMESTAMP('20.05.2024 10:30', 'dd.MM.yyyy HH:mm')", result: '2024-05-20 10:30:00.000' },
    { expression: "TO_TIMESTAMP('noon')", result: null },
  ],
  overloads: [
    blinkEpochOverload,
    {
      parameters: [STRING, STRING],
      required: 1,
      returns: ([, pattern], { dialect }) => {
        checkPatternArgument(pattern, modernPattern);
        return dialect === 'blink' ? TIMESTAMP_LTZ_3 : TIMESTAMP_3;
      },
      compile: (args, { type }, { timeZone }) =>
        type.kind === 'timestamp'
          ? nullPropagating(args, (text: string, pattern?: string) => wallClockFrom(text, pattern, timeZone))
          : nullPropagating(args, (text: string, pattern?: string) => instantFrom(text, pattern, timeZone)),
    },
  ],
};

const toTimestampLtz: FunctionDefinition = {
  name: 'TO_TIMESTAMP_LTZ',
  category,
  syntax: 'TO_TIMESTAMP_LTZ(epoch[, precision]) or TO_TIMESTAMP_LTZ(string[, pattern[, zone]])',
  summary:
    'The instant of epoch seconds (precision 0) or milliseconds (3, the default), or of text in a zone, which is UTC by default. Text that does not fit, or a time outside the years 0000 to 9999, gives NULL.',
  examples: [
    { expression: 'TO_TIMESTAMP_LTZ(1716201000.25, 0)', result: '2024-05-20 10:30:00.250' },
    {
      expression: "TO_TIMESTAMP_LTZ('2024-05-20 19:30', 'yyyy-MM-dd HH:mm', 'Asia/Tokyo')",
      result: '2024-05-20 10:30:00.000',
    },
  ],
  overloads: [
    epochOverload,
    {
      parameters: [STRING, STRING, STRING],
      required: 1,
      returns: ([, pattern, zone]) => {
        checkPatternArgument(pattern, modernPattern);
        checkZoneArgument(zone);
        return TIMESTAMP_LTZ_3;
      },
      compile: plainly((text: string, pattern?: string, zoneId?: string) =>
        instantFrom(text, pattern, zoneId === undefined ? utc : zoneArgument(zoneId)),
      ),
    },
  ],
};

const unixTimestamp: FunctionDefinition = {
  name: 'UNIX_TIMESTAMP',
  category,
  syntax: 'UNIX_TIMESTAMP([string[, pattern]])',
  summary: `The epoch seconds of now, of a timestamp, or of text in the job's zone, by default ${defaultPattern}. Other text is an error, and a repeated time is the later one.`,
  examples: [{ expression: "UNIX_TIMESTAMP('2024-05-20 12:30 +0200', 'yyyy-MM-dd HH:mm Z')", result: '1716201000' }],
  volatile: true,
  overloads: [
    clockOverload(BIGINT),
    {
      parameters: [anyTimestamp],
      returns: BIGINT,
      compile: (args, { args: [{ type }] }, { timeZone }) => {
        const instantOf = toInstant(type, timeZone);
        return nullPropagating(args, (value: never) => Math.floor(millisOf(instantOf(value)) / 1000));
      },
    },
    {
      parameters: [STRING, STRING],
      required: 1,
      returns: checkingLegacyPattern(BIGINT),
      compile: (args, _call, { timeZone }) =>
        nullPropagating(args, (text: string, pattern: string = defaultPattern) => {
          readOrFail('UNIX_TIMESTAMP', text, pattern, timeZone);
          const millis = millisOf(reading.value);
          return Math.floor((reading.isWallClock ? timeZone.laterInstant(millis as WallClock) : millis) / 1000);
        }),
    },
  ],
};

export const fromTextFunctions: FunctionDefinition[] = [toDate, toTimestamp, toTimestampLtz, unixTimestamp];
