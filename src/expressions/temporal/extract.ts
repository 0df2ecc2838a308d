import { calendarFields, isoWeeks, weekOf, weekYearOf } from '../../time/calendar-fields.js';
import { daysOf } from '../../time/calendar.js';
import { millisOf, millisPerDay, millisPerHour, millisPerMinute, nanosOfMilli } from '../../time/instant.js';
import type { Timestamp } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { BIGINT, type DataType, STRING } from '../data-type.js';
import type { Expression, Literal } from '../expression.js';
import type { FunctionDefinition, ParameterTest } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { stringLiteral } from '../parameters.js';
import { typeName } from '../type-name.js';
import { anyInterval, category, timePoint, toWallClock, unitOf } from './time-points.js';

/** Takes a wall clock in milliseconds with the nanoseconds past them, or the size of an interval. */
type Part = (value: number, nanos: number) => number;

const { year, nanoOfSecond } = calendarFields;

const timeParts: Record<string, Part> = {
  HOUR: calendarFields.hour,
  MINUTE: calendarFields.minute,
  SECOND: calendarFields.second,
  MILLISECOND: calendarFields.milliOfSecond,
  MICROSECOND: (wallClock, nanos) => Math.floor(nanoOfSecond(wallClock, nanos) / 1000),
  NANOSECOND: nanoOfSecond,
};

const timestampParts: Record<string, Part> = {
  MILLENNIUM: (wallClock) => Math.floor((year(wallClock) + 999) / 1000),
  CENTURY: (wallClock) => Math.floor((year(wallClock) + 99) / 100),
  DECADE: (wallClock) => Math.floor(year(wallClock) / 10),
  YEAR: year,
  ISOYEAR: (wallClock) => weekYearOf(daysOf(wallClock), isoWeeks),
  QUARTER: calendarFields.quarter,
  MONTH: calendarFields.month,
  WEEK: (wallClock) => weekOf(daysOf(wallClock), isoWeeks),
  DAY: calendarFields.day,
  DOY: calendarFields.dayOfYear,
  DOW: calendarFields.weekdayFromSunday,
  ISODOW: calendarFields.isoWeekday,
  ...timeParts,
  EPOCH: (millis) => Math.floor(millis / 1000),
};

/** The parts of a negative interval are negative. */
function intervalPart(size: number, sizeOfNextUnit = Infinity): Part {
  return (interval) => Math.trunc((interval % sizeOfNextUnit) / size) + 0;
}

const partsByKind: Partial<Record<DataType['kind'], Record<string, Part>>> = {
  time: timeParts,
  'interval-months': {
    YEAR: intervalPart(12),
    QUARTER: (months) => Math.trunc(((months % 12) - 1) / 3) + 1,
    MONTH: intervalPart(1, 12),
  },
  'interval-millis': {
    DAY: intervalPart(millisPerDay),
    HOUR: intervalPart(millisPerHour, millisPerDay),
    MINUTE: intervalPart(millisPerMinute, millisPerHour),
    SECOND: intervalPart(1000, millisPerMinute),
    MILLISECOND: intervalPart(1, 1000),
    EPOCH: intervalPart(1000),
  },
};

function extractorOf(unit: Expression, type: DataType, zone: TimeZone): (value: Timestamp) => number {
  const part = unitOf(unit, partsByKind[type.kind] ?? timestampParts, `a value of type ${typeName(type)}`);
  // An instant's epoch is the same in every zone.
  if (part === timestampParts.EPOCH && type.kind === 'timestamp-ltz') return (instant) => part(millisOf(instant), 0);
  const wallClockOf = toWallClock(type, zone);
  return (value) => {
    const wallClock = wallClockOf(value);
    return part(millisOf(wallClock), nanosOfMilli(wallClock));
  };
}

const temporal: ParameterTest = {
  description: 'a date, a time, a timestamp or an interval',
  accepts: (argument) => timePoint.accepts(argument) || anyInterval.accepts(argument),
};

const sample = "TIMESTAMP '2024-05-20 10:30:45'";

const extract: FunctionDefinition = {
  name: 'EXTRACT',
  category,
  syntax: 'EXTRACT(unit FROM time)',
  summary: `One part of a date, time, timestamp or interval, in the job's zone. The units are ${Object.keys(timestampParts).join(', ')}.`,
  examples: [
    { expression: `EXTRACT(ISODOW FROM ${sample})`, result: '1' },
    { expression: "EXTRACT(HOUR FROM INTERVAL '50' HOUR)", result: '2' },
  ],
  overloads: [
    {
      parameters: [stringLiteral, temporal],
      returns: ([unit, { type }], { timeZone }) => {
        extractorOf(unit, type, timeZone);
        return BIGINT;
      },
      compile: (args, { args: [unit, { type }] }, { timeZone }) =>
        nullPropagating(args.slice(1), extractorOf(unit, type, timeZone)),
    },
  ],
};

function shortForm(name: string, unit: string, summary: string, sampleResult: string): FunctionDefinition {
  const keyword: Literal = { kind: 'literal', type: STRING, value: unit };
  return {
    name,
    category,
    syntax: `${name}(time)`,
    summary,
    examples: [{ expression: `${name}(${sample})`, result: sampleResult }],
    overloads: [
      {
        parameters: [temporal],
        returns: ([{ type }], { timeZone }) => {
          extractorOf(keyword, type, timeZone);
          return BIGINT;
        },
        compile: (args, call, { timeZone }) => nullPropagating(args, extractorOf(keyword, call.args[0].type, timeZone)),
      },
    ],
  };
}

export const extractFunctions: FunctionDefinition[] = [
  extract,
  shortForm('YEAR', 'YEAR', 'The year.', '2024'),
  shortForm('QUARTER', 'QUARTER', 'The quarter, from 1 to 4.', '2'),
  shortForm('MONTH', 'MONTH', 'The month, from 1 to 12.', '5'),
  shortForm('WEEK', 'WEEK', 'The ISO week, from 1 to 53.', '21'),
  shortForm('DAYOFYEAR', 'DOY', 'The day of the year, from 1 to 366.', '141'),
  shortForm('DAYOFMONTH', 'DAY', 'The day of the month, from 1 to 31.', '20'),
  shortForm('DAYOFWEEK', 'DOW', 'The day of the week, from 1 for Sunday to 7 for Saturday.', '2'),
  shortForm('HOUR', 'HOUR', 'The hour, from 0 to 23.', '10'),
  shortForm('MINUTE', 'MINUTE', 'The minute, from 0 to 59.', '30'),
  shortForm('SECOND', 'SECOND', 'The second, from 0 to 59.', '45'),
];
