import { addMonths, civilFromDays, daysOf, millisOfDay } from '../../time/calendar.js';
import { formatDate } from '../../time/format.js';
import { compareTimestamps, millisOf, millisPerDay, millisPerHour, millisPerMinute } from '../../time/instant.js';
import type { Timestamp } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { BOOLEAN, DATE, type DataType, INT, STRING } from '../data-type.js';
import type { Expression } from '../expression.js';
import { fail } from '../failure.js';
import type { FunctionDefinition, Overload, ParameterTest } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { anyInteger, stringLiteral } from '../parameters.js';
import type { Integer } from '../value.js';
import { checkedInterval, type IntervalKind, moverOf } from './arithmetic.js';
import { sqlDateOf } from './sql-spellings.js';
import {
  anyInterval,
  category,
  checkComparable,
  commonLine,
  dateOrTimestamp,
  timePoint,
  toWallClock,
  unitOf,
} from './time-points.js';

interface UnitLength {
  readonly kind: IntervalKind;
  readonly size: number;
}

const unitLengths: Record<string, UnitLength> = {
  MILLISECOND: { kind: 'interval-millis', size: 1 },
  SECOND: { kind: 'interval-millis', size: 1000 },
  MINUTE: { kind: 'interval-millis', size: millisPerMinute },
  HOUR: { kind: 'interval-millis', size: millisPerHour },
  DAY: { kind: 'interval-millis', size: millisPerDay },
  WEEK: { kind: 'interval-millis', size: 7 * millisPerDay },
  MONTH: { kind: 'interval-months', size: 1 },
  QUARTER: { kind: 'interval-months', size: 3 },
  YEAR: { kind: 'interval-months', size: 12 },
};
const largestInt = 2 ** 31 - 1;

function typeAfterAdding([unit, , { type }]: readonly Expression[]): DataType {
  const length = unitOf(unit, unitLengths, 'TIMESTAMPADD');
  const isWithinDay = length.kind === 'interval-millis' && length.size < millisPerDay;
  if (type.kind === 'date' && isWithinDay) return { kind: 'timestamp', precision: 6 };
  const hasPrecision = type.kind === 'time' || type.kind === 'timestamp' || type.kind === 'timestamp-ltz';
  return hasPrecision && length === unitLengths.MILLISECOND
    ? { ...type, precision: Math.max(type.precision, 3) }
    : type;
}

const timestampAdd: FunctionDefinition = {
  name: 'TIMESTAMPADD',
  category,
  syntax: 'TIMESTAMPADD(unit, count, time)',
  summary: 'Adds a count of a unit from MILLISECOND to YEAR. A DATE plus a unit below DAY is a TIMESTAMP(6).',
  examples: [
    { expression: "TIMESTAMPADD(WEEK, 2, DATE '2024-02-20')", result: '2024-03-05' },
    { expression: "TIMESTAMPADD(MONTH, -1, TIMESTAMP '2024-03-31 09:00:00')", result: '2024-02-29 09:00:00' },
  ],
  overloads: [
    {
      parameters: [stringLiteral, anyInteger, timePoint],
      returns: typeAfterAdding,
      compile: (args, { type, args: [unit, , point] }) => {
        const { kind, size } = unitOf(unit, unitLengths, 'TIMESTAMPADD');
        const move = moverOf(type, kind);
        const isWidened = point.type.kind !== type.kind;
        return nullPropagating(args.slice(1), (count: Integer, value: Timestamp) =>
          move(isWidened ? (value as number) * millisPerDay : value, checkedInterval(Number(count) * size, kind)),
        );
      },
    },
  ],
};

/** Whole months from one midnight to a later one, where 31 January to 28 February counts as one. */
function monthsUpTo(earlier: number, later: number): number {
  const from = civilFromDays(daysOf(earlier));
  const to = civilFromDays(daysOf(later));
  const months = (to.year - from.year) * 12 + to.month - from.month;
  return addMonths(earlier, months) > later ? months - 1 : months;
}

/** Flink's rule: count between the dates, then take one off if the end is earlier in the day on which a month is full. */
function monthsBetween(start: number, end: number): number {
  const startDate = start - millisOfDay(start);
  const endDate = end - millisOfDay(end);
  const months = startDate <= endDate ? monthsUpTo(startDate, endDate) : -monthsUpTo(endDate, startDate);
  return addMonths(startDate, months) === endDate && millisOfDay(end) < millisOfDay(start) ? months - 1 : months;
}

const timestampDiff: FunctionDefinition = {
  name: 'TIMESTAMPDIFF',
  category,
  syntax: 'TIMESTAMPDIFF(unit, start, end)',
  summary: 'The whole units, from MILLISECOND to YEAR, from start to end. Between instants a DAY is 24 hours.',
  examples: [
    {
      expression: "TIMESTAMPDIFF(HOUR, TIMESTAMP '2024-05-20 10:30:00', TIMESTAMP '2024-05-20 08:00:00')",
      result: '-2',
    },
    { expression: "TIMESTAMPDIFF(MONTH, DATE '2024-01-31', DATE '2024-04-30')", result: '3' },
  ],
  overloads: [
    {
      parameters: [stringLiteral, timePoint, timePoint],
      returns: ([unit, start, end]) => {
        unitOf(unit, unitLengths, 'TIMESTAMPDIFF');
        checkComparable('TIMESTAMPDIFF', [start.type, end.type]);
        return INT;
      },
      compile: (args, { args: [unit, start, end] }, { timeZone }) => {
        const { kind, size } = unitOf(unit, unitLengths, 'TIMESTAMPDIFF');
        const types = [start.type, end.type];
        const [startOf, endOf] = types.map(commonLine(types, timeZone));
        return nullPropagating(args.slice(1), (first: Timestamp, second: Timestamp) => {
          const from = millisOf(startOf(first));
          const to = millisOf(endOf(second));
          const count = Math.trunc((kind === 'interval-months' ? monthsBetween(from, to) : to - from) / size) + 0;
          if (count >= -largestInt - 1 && count <= largestInt) return count;
          return fail(`TIMESTAMPDIFF overflows INT with ${count}; use a larger unit`);
        });
      },
    },
  ],
};

const periodEnd: ParameterTest = {
  description: `${timePoint.description}, or an interval`,
  accepts: (argument) => timePoint.accepts(argument) || anyInterval.accepts(argument),
};

const pointTypesOf = (args: readonly Expression[]): DataType[] =>
  args.filter(timePoint.accepts).map(({ type }) => type);

const overlaps: FunctionDefinition = {
  name: 'OVERLAPS',
  category,
  syntax: '(start, end or interval) OVERLAPS (start, end or interval)',
  summary: 'Whether two periods share a moment. A period includes both its ends, which may come in either order.',
  examples: [
    { expression: "(TIME '08:00:00', INTERVAL '1' HOUR) OVERLAPS (TIME '09:00:00', TIME '17:00:00')", result: 'TRUE' },
  ],
  overloads: [
    {
      parameters: [timePoint, periodEnd, timePoint, periodEnd],
      returns: (args) => {
        checkComparable('OVERLAPS', pointTypesOf(args));
        return BOOLEAN;
      },
      compile: (args, call, { timeZone }) => {
        const conversionOf = commonLine(pointTypesOf(call.args), timeZone);
        const [startOfFirst, startOfSecond] = [0, 2].map((index) => conversionOf(call.args[index].type));
        const [endOfFirst, endOfSecond] = [0, 2].map((index) => {
          const [start, end] = call.args.slice(index);
          const isInterval = anyInterval.accepts(end);
          const convert = conversionOf(isInterval ? start.type : end.type);
          if (!isInterval) return (_start: Timestamp, point: Timestamp) => convert(point);
          const move = moverOf(start.type, end.type.kind as IntervalKind);
          return (point: Timestamp, amount: Timestamp) => convert(move(point, amount as number));
        });
        return nullPropagating(args, (start: Timestamp, end: Timestamp, otherStart: Timestamp, otherEnd: Timestamp) =>
          periodsMeet(
            startOfFirst(start),
            endOfFirst(start, end),
            startOfSecond(otherStart),
            endOfSecond(otherStart, otherEnd),
          ),
        );
      },
    },
  ],
};

function periodsMeet(start: Timestamp, end: Timestamp, otherStart: Timestamp, otherEnd: Timestamp): boolean {
  if (compareTimestamps(start, end) > 0) return periodsMeet(end, start, otherStart, otherEnd);
  if (compareTimestamps(otherStart, otherEnd) > 0) return periodsMeet(start, end, otherEnd, otherStart);
  return compareTimestamps(start, otherEnd) <= 0 && compareTimestamps(otherStart, end) <= 0;
}

const dateOrText: ParameterTest = {
  description: 'a date, a timestamp or a string',
  accepts: (argument) => dateOrTimestamp.accepts(argument) || ['string', 'null'].includes(argument.type.kind),
};

/** The day on which a value falls in the job's zone; null for text that is no date. */
function dayReaderOf(type: DataType, zone: TimeZone): (value: never) => number | null {
  if (type.kind === 'string') return sqlDateOf;
  const wallClockOf = toWallClock(type, zone);
  return (value: Timestamp) => daysOf(millisOf(wallClockOf(value)));
}

function dayShift(sign: number): Overload {
  const move = moverOf(DATE, 'interval-millis');
  return {
    parameters: [dateOrText, anyInteger],
    returns: STRING,
    compile: (args, call, { timeZone }) => {
      const dayOf = dayReaderOf(call.args[0].type, timeZone);
      return nullPropagating(args, (value: never, count: Integer) => {
        const day = dayOf(value);
        const millis = checkedInterval(sign * Number(count) * millisPerDay, 'interval-millis');
        return day === null ? null : formatDate(move(day, millis) as number);
      });
    },
  };
}

const dayFunctions: FunctionDefinition[] = [
  {
    name: 'DATE_ADD',
    category,
    syntax: 'DATE_ADD(time, days)',
    summary: 'The date that many days later, as a string. Text that is no date gives NULL.',
    examples: [{ expression: "DATE_ADD('2024-02-20 18:00:00', 10)", result: '2024-03-01' }],
    overloads: [dayShift(1)],
  },
  {
    name: 'DATE_SUB',
    category,
    syntax: 'DATE_SUB(time, days)',
    summary: 'The date that many days earlier, as a string. Text that is no date gives NULL.',
    examples: [{ expression: "DATE_SUB(DATE '2024-03-01', 1)", result: '2024-02-29' }],
    overloads: [dayShift(-1)],
  },
  {
    name: 'DATEDIFF',
    aliases: ['DATE_DIFF'],
    category,
    syntax: 'DATEDIFF(end, start)',
    summary: "The calendar days from start to end in the job's zone. Text that is no date gives NULL.",
    examples: [{ expression: "DATEDIFF('2024-05-21 00:01:00', '2024-05-20 23:59:00')", result: '1' }],
    overloads: [
      {
        parameters: [dateOrText, dateOrText],
        returns: INT,
        compile: (args, call, { timeZone }) => {
          const [endDayOf, startDayOf] = call.args.map(({ type }) => dayReaderOf(type, timeZone));
          return nullPropagating(args, (end: never, start: never) => {
            const endDay = endDayOf(end);
            const startDay = startDayOf(start);
            return endDay === null || startDay === null ? null : endDay - startDay;
          });
        },
      },
    ],
  },
];

export const differenceFunctions: FunctionDefinition[] = [timestampAdd, timestampDiff, overlaps, ...dayFunctions];
