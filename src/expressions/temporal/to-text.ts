import { quote } from '../../support/errors.js';
import { formatSqlWallClock } from '../../time/format.js';
import { type Instant, millisOf, type Timestamp, type WallClock } from '../../time/instant.js';
import { TimeReading } from '../../time/parse.js';
import type { TimePattern } from '../../time/pattern.js';
import type { TimeZone } from '../../time/time-zone.js';
import { utc } from '../../time/zones.js';
import { STRING } from '../data-type.js';
import { fail } from '../failure.js';
import type { FunctionDefinition } from '../function-definition.js';
import { nullPropagating, plainly } from '../null-propagating.js';
import { anyInteger } from '../parameters.js';
import type { Integer } from '../value.js';
import {
  checkingLegacyPattern,
  checkPatternArgument,
  checkZoneArgument,
  legacyPattern,
  modernPattern,
  requireBlink,
  zoneArgument,
} from './text-arguments.js';
import { category, dateOrTimestamp, toWallClock, withinSqlYears } from './time-points.js';

export const defaultPattern = 'yyyy-MM-dd HH:mm:ss';

const reading = new TimeReading();

function wallClockPattern(text: string): TimePattern {
  const pattern = modernPattern(text);
  if (!pattern.showsZone) return pattern;
  return fail(
    `the pattern ${quote(text)} shows a zone, which a wall clock does not have; cast the time to TIMESTAMP_LTZ first`,
  );
}

function respell(text: string, from: string, to: string, home?: TimeZone): string | null {
  return legacyPattern(from).readText(text, reading, home) === 'read'
    ? legacyPattern(to).format(reading.value, utc)
    : null;
}

const dateFormat: FunctionDefinition = {
  name: 'DATE_FORMAT',
  category,
  syntax: 'DATE_FORMAT(time, pattern)',
  summary: `Writes a time by a Java pattern, in the job's zone. A string is read as ${defaultPattern}, or gives NULL. The blink dialect also has DATE_FORMAT(string, fromPattern, toPattern).`,
  examples: [
    { expression: "DATE_FORMAT(TIMESTAMP '2024-05-20 22:30:00', 'EEE d MMM, h:mm a')", result: 'Mon 20 May, 10:30 PM' },
    { expression: "DATE_FORMAT('2024-05-20 22:30:00', 'yyyyMMdd')", result: '20240520' },
  ],
  overloads: [
    {
      parameters: [dateOrTimestamp, STRING],
      returns: ([{ type }, pattern]) => {
        checkPatternArgument(pattern, type.kind === 'timestamp-ltz' ? modernPattern : wallClockPattern);
        return STRING;
      },
      compile: (args, { args: [{ type }] }, { timeZone }) => {
        if (type.kind === 'timestamp-ltz') {
          return nullPropagating(args, (instant: Timestamp, pattern: string) =>
            modernPattern(pattern).format(instant, timeZone),
          );
        }
        const wallClockOf = toWallClock(type, timeZone);
        return nullPropagating(args, (value: Timestamp, pattern: string) =>
          wallClockPattern(pattern).format(wallClockOf(value), utc),
        );
      },
    },
    {
      parameters: [STRING, STRING],
      returns: checkingLegacyPattern(STRING),
      compile: plainly((text: string, pattern: string) => respell(text, defaultPattern, pattern)),
    },
    {
      parameters: [STRING, STRING, STRING],
      returns: ([, ...patterns], environment) => {
        requireBlink(environment, 'DATE_FORMAT with two patterns', 'DATE_FORMAT(TO_TIMESTAMP(text, from), to)');
        for (const pattern of patterns) checkPatternArgument(pattern, legacyPattern);
        return STRING;
      },
      compile: (args, _call, { timeZone }) =>
        nullPropagating(args, (text: string, from: string, to: string) => respell(text, from, to, timeZone)),
    },
  ],
};

const fromUnixTime: FunctionDefinition = {
  name: 'FROM_UNIXTIME',
  category,
  syntax: 'FROM_UNIXTIME(seconds[, pattern])',
  summary: `Writes epoch seconds in the job's zone, by default as ${defaultPattern}.`,
  examples: [{ expression: 'FROM_UNIXTIME(1716201000)', result: '2024-05-20 10:30:00' }],
  overloads: [
    {
      parameters: [anyInteger, STRING],
      required: 1,
      returns: checkingLegacyPattern(STRING),
      compile: (args, _call, { timeZone }) =>
        nullPropagating(args, (seconds: Integer, pattern: string = defaultPattern) =>
          legacyPattern(pattern).format(withinSqlYears(Number(seconds) * 1000), timeZone),
        ),
    },
  ],
};

function convertZone(text: string, fromId: string, toId: string): string | null {
  if (legacyPattern(defaultPattern).readText(text, reading) !== 'read') return null;
  const instant: Instant = zoneArgument(fromId).laterInstant(millisOf(reading.value) as WallClock);
  return formatSqlWallClock(zoneArgument(toId).toWallClock(instant), 0);
}

const convertTz: FunctionDefinition = {
  name: 'CONVERT_TZ',
  category,
  syntax: 'CONVERT_TZ(string, fromZone, toZone)',
  summary: `Moves a wall clock written as ${defaultPattern} to another zone; other text gives NULL. A repeated time is the later one. Zones may be Java's short ids, such as PST.`,
  examples: [
    { expression: "CONVERT_TZ('2024-05-20 10:30:00', 'Europe/Berlin', 'Asia/Kolkata')", result: '2024-05-20 14:00:00' },
  ],
  overloads: [
    {
      parameters: [STRING, STRING, STRING],
      returns: ([, ...zones]) => {
        zones.forEach(checkZoneArgument);
        return STRING;
      },
      compile: plainly(convertZone),
    },
  ],
};

export const toTextFunctions: FunctionDefinition[] = [dateFormat, fromUnixTime, convertTz];
