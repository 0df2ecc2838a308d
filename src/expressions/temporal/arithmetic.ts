import { addMonths, isWithinSqlYears, millisOfDay } from '../../time/calendar.js';
import { millisOf, millisPerDay, type Timestamp } from '../../time/instant.js';
import { addMillis } from '../../time/timestamps.js';
import { type DataType, DOUBLE } from '../data-type.js';
import type { Call, Evaluator, Expression } from '../expression.js';
import { fail } from '../failure.js';
import type { FunctionDefinition, Overload } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { ofKind } from '../parameters.js';
import { largestInterval } from './literals.js';
import { anyInterval, category, timePoint, withinSqlYears } from './time-points.js';

export type IntervalKind = keyof typeof largestInterval;

/** Moves a time point by a number of months or milliseconds. */
type Mover = (point: Timestamp, amount: number) => Timestamp;

/** As in Flink, an instant moves by elapsed time or by months of UTC's calendar, whatever the job's zone. */
export function moverOf(point: DataType, interval: IntervalKind): Mover {
  const isMonths = interval === 'interval-months';
  if (point.kind === 'time') return (time, amount) => (isMonths ? time : millisOfDay((time as number) + amount));
  const move: Mover = isMonths
    ? (timestamp, months) => withinSqlYears(plusMonths(timestamp, months))
    : (timestamp, millis) => withinSqlYears(addMillis(timestamp, millis));
  if (point.kind !== 'date') return move;
  // A date stays a date, so only the interval's whole days count.
  return (days, amount) =>
    millisOf(move((days as number) * millisPerDay, isMonths ? amount : amount - (amount % millisPerDay))) /
    millisPerDay;
}

function plusMonths(timestamp: Timestamp, months: number): Timestamp {
  const millis = millisOf(timestamp);
  return addMillis(timestamp, addMonths(millis, months) - millis);
}

/** Cut towards zero to whole months or milliseconds. */
export function checkedInterval(size: number, kind: IntervalKind): number {
  if (Math.abs(size) <= largestInterval[kind]) return Math.trunc(size) + 0;
  return fail('the resulting interval is longer than the limit of 10,000 years');
}

function compileMove(args: readonly Evaluator[], [point, interval]: readonly Expression[], sign: number): Evaluator {
  const move = moverOf(point.type, interval.type.kind as IntervalKind);
  const isTimestamp = point.type.kind === 'timestamp' || point.type.kind === 'timestamp-ltz';
  if (
    !isTimestamp ||
    interval.kind !== 'literal' ||
    interval.value === null ||
    interval.type.kind !== 'interval-millis'
  ) {
    return nullPropagating(args, (value: Timestamp, amount: number) => move(value, sign * amount));
  }
  // A timestamp and a constant length is the usual shape of a filter or a delay, and is run for every record.
  const [evaluatePoint] = args;
  const millis = sign * (interval.value as number);
  return (row, context) => {
    const value = evaluatePoint(row, context) as Timestamp | null;
    if (typeof value === 'number' && isWithinSqlYears(value + millis)) return value + millis;
    return value === null ? null : move(value, millis);
  };
}

function moveOverload(sign: number): Overload {
  return {
    parameters: [timePoint, anyInterval],
    returns: ([point]) => point.type,
    compile: (args, call) => compileMove(args, call.args, sign),
  };
}

function intervalResult(apply: (left: number, right: number) => number): Overload['compile'] {
  return (args, { type }: Call) =>
    nullPropagating(args, (left: number, right: number) =>
      checkedInterval(apply(left, right), type.kind as IntervalKind),
    );
}

function sumOverloads(sign: number): Overload[] {
  return [ofKind('an interval of months', 'interval-months'), ofKind('an interval of time', 'interval-millis')].map(
    (interval) => ({
      parameters: [interval, interval],
      returns: ([left]) => left.type,
      compile: intervalResult((left, right) => left + sign * right),
    }),
  );
}

function signOverload(sign: number): Overload {
  return { parameters: [anyInterval], returns: ([{ type }]) => type, compile: intervalResult((size) => sign * size) };
}

/** Fifteen digits drop the error of a binary fraction, which would cut 0.29 times 100 seconds to 28.999. */
const product = intervalResult((left, right) => Number((left * right).toPrecision(15)));

function quotient(size: number, divisor: number): number {
  if (divisor === 0) fail('division by zero');
  return Number((size / divisor).toPrecision(15));
}

export const intervalOperators: FunctionDefinition[] = [
  {
    name: '+',
    category,
    syntax: 'time + interval',
    summary:
      'Moves a date, time or timestamp forward, or adds two intervals. A TIME wraps at midnight, and a DATE moves by whole days.',
    examples: [
      { expression: "DATE '2024-01-31' + INTERVAL '1' MONTH", result: '2024-02-29' },
      { expression: "INTERVAL '1' DAY + INTERVAL '90' MINUTE", result: '+1 01:30:00.000' },
    ],
    overloads: [
      moveOverload(1),
      {
        parameters: [anyInterval, timePoint],
        returns: ([, point]) => point.type,
        compile: (args, call) => compileMove(args.toReversed(), call.args.toReversed(), 1),
      },
      ...sumOverloads(1),
      signOverload(1),
    ],
  },
  {
    name: '-',
    category,
    syntax: 'time - interval',
    summary: 'Moves a date, time or timestamp back, or subtracts intervals. TIMESTAMPDIFF subtracts two times.',
    examples: [{ expression: "TIME '00:15:00' - INTERVAL '1' HOUR", result: '23:15:00' }],
    overloads: [moveOverload(-1), ...sumOverloads(-1), signOverload(-1)],
  },
  {
    name: '*',
    category,
    syntax: 'interval * number',
    summary: 'Scales an interval, to whole milliseconds or months.',
    examples: [{ expression: "INTERVAL '20' MINUTE * 4", result: '+0 01:20:00.000' }],
    overloads: [
      { parameters: [anyInterval, DOUBLE], returns: ([interval]) => interval.type, compile: product },
      { parameters: [DOUBLE, anyInterval], returns: ([, interval]) => interval.type, compile: product },
    ],
  },
  {
    name: '/',
    category,
    syntax: 'interval / number',
    summary: 'Divides an interval, to whole milliseconds or months.',
    examples: [{ expression: "INTERVAL '1' YEAR / 4", result: '+0-03' }],
    overloads: [
      { parameters: [anyInterval, DOUBLE], returns: ([interval]) => interval.type, compile: intervalResult(quotient) },
    ],
  },
];
