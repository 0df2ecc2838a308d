import {
  civilFromDays,
  daysFromCivil,
  daysOf,
  isRealDate,
  isWithinSqlYears,
  millisOfDay,
} from '../../time/calendar.js';
import {
  millisOf,
  millisPerDay,
  millisPerHour,
  millisPerMinute,
  millisPerSecond,
  nanosOfMilli,
  timestampOf,
} from '../../time/instant.js';
import type { Timestamp } from '../../time/instant.js';
import { nanosPerMilli } from '../../time/timestamps.js';

// Users' functions are written against these objects, so their fields never change. See docs/user-functions.md.

type Fields = Readonly<Record<string, unknown>>;

export interface TimeObject {
  /** The object's `kind`. */
  readonly kind: string;
  /** The fields that a result must have, for the error when it does not. */
  readonly shape: string;
  readonly fieldsOf: (value: never) => Fields;
  /** Undefined if a field is missing or out of range. */
  readonly valueOf: (fields: Fields) => Timestamp | undefined;
}

function isBelow(value: unknown, bound: number): value is number {
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) < bound;
}

function clockFields(millis: number, nanos: number): Fields {
  return {
    hour: Math.floor(millis / millisPerHour),
    minute: Math.floor(millis / millisPerMinute) % 60,
    second: Math.floor(millis / millisPerSecond) % 60,
    nanosecond: (millis % millisPerSecond) * nanosPerMilli + nanos,
  };
}

function daysFrom({ year, month, day }: Fields): number | undefined {
  const isDate = isBelow(year, 10_000) && isBelow(month, 13) && isBelow(day, 32) && isRealDate(year, month, day);
  return isDate ? daysFromCivil(year, month, day) : undefined;
}

function timeFrom(
  days: number | undefined,
  { hour, minute = 0, second = 0, nanosecond = 0 }: Fields,
): Timestamp | undefined {
  const isTime = isBelow(hour, 24) && isBelow(minute, 60) && isBelow(second, 60) && isBelow(nanosecond, 1e9);
  if (days === undefined || !isTime) return undefined;
  const seconds = (hour * 60 + minute) * 60 + second;
  const millis = days * millisPerDay + seconds * millisPerSecond + Math.floor(nanosecond / nanosPerMilli);
  return timestampOf(millis, nanosecond % nanosPerMilli);
}

export const timeObjects: Readonly<Record<'timestamp-ltz' | 'timestamp' | 'date' | 'time', TimeObject>> = {
  'timestamp-ltz': {
    kind: 'instant',
    shape: '{ epochMillis } or a Date',
    fieldsOf: (instant: Timestamp) => ({ epochMillis: millisOf(instant), nanosOfMilli: nanosOfMilli(instant) }),
    valueOf(fields) {
      const { epochMillis, nanosOfMilli: nanos = 0 }: Fields =
        fields instanceof Date ? { epochMillis: fields.getTime() } : fields;
      const isInstant =
        typeof epochMillis === 'number' && Number.isInteger(epochMillis) && isWithinSqlYears(epochMillis);
      return isInstant && isBelow(nanos, nanosPerMilli) ? timestampOf(epochMillis + 0, nanos) : undefined;
    },
  },
  timestamp: {
    kind: 'wall-clock',
    shape: '{ year, month, day, hour, minute, second }',
    fieldsOf: (wallClock: Timestamp) => ({
      ...civilFromDays(daysOf(millisOf(wallClock))),
      ...clockFields(millisOfDay(millisOf(wallClock)), nanosOfMilli(wallClock)),
    }),
    valueOf: (fields) => timeFrom(daysFrom(fields), { hour: 0, ...fields }),
  },
  date: {
    kind: 'date',
    shape: '{ year, month, day }',
    fieldsOf: (days: number) => ({ ...civilFromDays(days) }),
    valueOf: daysFrom,
  },
  time: {
    kind: 'time-of-day',
    shape: '{ hour, minute, second }',
    fieldsOf: (millis: number) => clockFields(millis, 0),
    valueOf(fields) {
      const time = timeFrom(0, fields);
      return time === undefined ? undefined : millisOf(time);
    },
  },
};
