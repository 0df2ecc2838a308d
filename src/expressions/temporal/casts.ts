import { quote } from '../../support/errors.js';
import { daysOf, millisOfDay } from '../../time/calendar.js';
import { formatDate, formatSqlWallClock, formatTime } from '../../time/format.js';
import { millisOf, millisPerDay, type Timestamp } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { truncateTimestamp } from '../../time/timestamps.js';
import { type DataType, TIMESTAMP_3, TIMESTAMP_LTZ_3 } from '../data-type.js';
import { fail } from '../failure.js';
import type { Environment } from '../function-definition.js';
import { isInteger } from '../parameters.js';
import { typeName } from '../type-name.js';
import type { Value } from '../value.js';
import { sqlDateOf, sqlTimeOf, sqlTimestampOf } from './sql-spellings.js';
import { type Conversion, toInstant, toWallClock, withinSqlYears } from './time-points.js';

/** Takes a value that is not NULL. */
type Cast = (value: Value) => Value;

const isTimestamp = (type: DataType): boolean => type.kind === 'timestamp' || type.kind === 'timestamp-ltz';

/** A cast with a time or an interval on either side; undefined if SQL has no such cast. */
export function temporalCast(from: DataType, to: DataType, environment: Environment): Cast | undefined {
  const { timeZone, dialect } = environment;
  if (to.kind === 'string') return toText(from, timeZone) as Cast | undefined;
  if (from.kind === 'string') return fromText(to, timeZone) as Cast | undefined;
  if (from.kind === 'interval-months' || from.kind === 'interval-millis') {
    return to.kind === from.kind ? (value) => value : undefined;
  }
  if (dialect === 'blink' && isTimestamp(from) && to.kind === 'bigint') {
    const instantOf = toInstant(from, timeZone);
    return (value) => millisOf(instantOf(value as Timestamp));
  }
  if (dialect === 'blink' && isInteger(from) && isTimestamp(to)) {
    const convert = betweenTimePoints(TIMESTAMP_LTZ_3, to, timeZone);
    return convert && ((millis) => convert(withinSqlYears(Number(millis))));
  }
  return betweenTimePoints(from, to, timeZone) as Cast | undefined;
}

function betweenTimePoints(from: DataType, to: DataType, zone: TimeZone): Conversion | undefined {
  if (!isTimestamp(from) && from.kind !== 'date' && from.kind !== 'time') return undefined;
  const convert = (to.kind === 'timestamp-ltz' ? toInstant : toWallClock)(from, zone);
  switch (to.kind) {
    case 'date':
      return from.kind === 'time' ? undefined : (value) => daysOf(millisOf(convert(value)));
    case 'time':
      if (from.kind === 'date') return undefined;
      return (value) => truncateTimestamp(millisOfDay(millisOf(convert(value))), to.precision);
    case 'timestamp':
    case 'timestamp-ltz':
      return (value) => truncateTimestamp(convert(value), to.precision);
    default:
      return undefined;
  }
}

function toText(from: DataType, zone: TimeZone): ((value: never) => string) | undefined {
  switch (from.kind) {
    case 'date':
      return formatDate;
    case 'time':
      return (millis: number) => formatTime(millis, from.precision);
    case 'timestamp':
    case 'timestamp-ltz': {
      const wallClockOf = toWallClock(from, zone);
      return (value: Timestamp) => formatSqlWallClock(wallClockOf(value), from.precision);
    }
    case 'interval-months':
      return signed((months) => `${Math.floor(months / 12)}-${String(months % 12).padStart(2, '0')}`);
    case 'interval-millis':
      return signed((millis) => `${daysOf(millis)} ${formatTime(millis % millisPerDay, 3)}`);
    default:
      return undefined;
  }
}

function signed(sizeText: (size: number) => string): (interval: number) => string {
  return (interval) => (interval < 0 ? '-' : '+') + sizeText(Math.abs(interval));
}

function fromText(to: DataType, zone: TimeZone): ((text: string) => Value) | undefined {
  const refuse = (text: string, spelling: string): never => {
    return fail(`cannot cast ${quote(text)} to ${typeName(to)}; ${spelling}`);
  };
  if (to.kind === 'date') return (text) => sqlDateOf(text) ?? refuse(text, 'it must be a real date, like 2024-05-20');
  if (to.kind === 'time') {
    return (text) =>
      truncateTimestamp(sqlTimeOf(text) ?? refuse(text, 'it must be a time like 10:30:00'), to.precision);
  }
  const convert = betweenTimePoints(TIMESTAMP_3, to, zone);
  const advice =
    'it must be a real time like 2024-05-20 10:30:00, and other spellings need TO_TIMESTAMP with a pattern';
  return convert && ((text) => convert(sqlTimestampOf(text) ?? refuse(text, advice)));
}
