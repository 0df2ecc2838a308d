import { PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { isWithinSqlYears } from '../../time/calendar.js';
import { millisOf, millisPerDay, type Timestamp } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { instantIn, wallClockIn } from '../../time/timestamps.js';
import type { DataType } from '../data-type.js';
import type { Expression } from '../expression.js';
import { fail } from '../failure.js';
import { ofKind } from '../parameters.js';
import { typeName } from '../type-name.js';

export const category = 'Time';

export const anyTimestamp = ofKind('a timestamp', 'timestamp', 'timestamp-ltz');
export const dateOrTimestamp = ofKind('a date or a timestamp', 'date', 'timestamp', 'timestamp-ltz');
export const timePoint = ofKind('a date, a time or a timestamp', 'date', 'time', 'timestamp', 'timestamp-ltz');
export const anyInterval = ofKind('an interval', 'interval-months', 'interval-millis');

/** Takes a DATE, TIME, TIMESTAMP or TIMESTAMP_LTZ value that is not NULL. */
export type Conversion = (value: Timestamp) => Timestamp;

/** A date is its midnight, and a time of day falls on 1970-01-01. */
export function toWallClock(type: DataType, zone: TimeZone): Conversion {
  if (type.kind === 'date') return (days) => (days as number) * millisPerDay;
  return type.kind === 'timestamp-ltz' ? (instant) => wallClockIn(zone, instant) : (wallClock) => wallClock;
}

export function toInstant(type: DataType, zone: TimeZone): Conversion {
  if (type.kind === 'timestamp-ltz') return (instant) => instant;
  const wallClockOf = toWallClock(type, zone);
  return (value) => instantIn(zone, wallClockOf(value));
}

/** Puts values of these types on one line: of instants if any of them is one, and otherwise of wall clocks. */
export function commonLine(types: readonly DataType[], zone: TimeZone): (type: DataType) => Conversion {
  const convert = types.some((type) => type.kind === 'timestamp-ltz') ? toInstant : toWallClock;
  return (type) => convert(type, zone);
}

/** A time of day has no date, so it can be set beside nothing but another. */
export function checkComparable(name: string, types: readonly DataType[]): void {
  const other = types.find((type) => type.kind !== 'time');
  if (other !== undefined && types.some((type) => type.kind === 'time')) {
    throw new PipelineError(`${name} cannot set a TIME, which has no date, beside a ${typeName(other)}`);
  }
}

export function withinSqlYears(timestamp: Timestamp): Timestamp {
  if (isWithinSqlYears(millisOf(timestamp))) return timestamp;
  return fail('the resulting time is outside the years 0000 to 9999');
}

/** What a keyword argument, such as EXTRACT's unit, stands for. `subject` names the call in the refusal. */
export function unitOf<Meaning>(keyword: Expression, units: Record<string, Meaning>, subject: string): Meaning {
  const name = keyword.kind === 'literal' ? String(keyword.value).toUpperCase() : '';
  if (Object.hasOwn(units, name)) return units[name];
  const names = Object.keys(units);
  const hint = didYouMean(name, names);
  throw new PipelineError(`${subject} has no unit ${quote(name)}; it takes ${names.join(', ')}${hint}`);
}
