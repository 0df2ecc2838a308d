import type { DataType } from '../../expressions/data-type.js';
import { formatDecimal } from '../../expressions/decimal.js';
import { shortestFloat } from '../../expressions/float-text.js';
import type { Integer, Value } from '../../expressions/value.js';
import { formatDate, formatIsoInstant, formatIsoWallClock, formatSqlWallClock, formatTime } from '../../time/format.js';
import { millisOf, type Timestamp } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { utc } from '../../time/zones.js';

export const timestampsOption = {
  type: 'choice',
  choices: ['iso', 'sql', 'epoch-millis', 'flink-iso', 'flink-sql'],
  default: 'iso',
  help: "How timestamps are spelt: iso has a T between date and time, and sql a space. Flink's spellings put every instant in UTC.",
} as const;

export type TimestampSpelling = (typeof timestampsOption.choices)[number];

export interface SpellingOptions {
  readonly timeZone: TimeZone;
  /** The default is `iso`. */
  readonly timestamps?: TimestampSpelling;
}

/** Gives the text of a value that is not NULL, with no quotes around it. */
export type Speller = (value: Value) => string;

function timestampSpeller(isInstant: boolean, { timeZone, timestamps = 'iso' }: SpellingOptions): Speller {
  if (timestamps === 'epoch-millis') return (value) => String(millisOf(value as Timestamp));
  const isIso = timestamps === 'iso' || timestamps === 'flink-iso';
  if (!isInstant) return (value) => (isIso ? formatIsoWallClock : formatSqlWallClock)(value as Timestamp);
  const zone = timestamps === 'flink-iso' || timestamps === 'flink-sql' ? utc : timeZone;
  if (isIso) return (value) => formatIsoInstant(value as Timestamp, zone);
  return (value) => formatIsoInstant(value as Timestamp, zone).replace('T', ' ');
}

/** For a type that has no parts. ARRAY, MAP and ROW are spelt as JSON, by the JSON encoder. */
export function spellerOf(type: DataType, options: SpellingOptions): Speller {
  switch (type.kind) {
    case 'decimal':
      return (value) => formatDecimal(value as Integer, type.scale);
    case 'float':
      return (value) => String(shortestFloat(value as number));
    case 'bytes':
      return (value) => Buffer.from(value as Uint8Array).toString('base64');
    case 'date':
      return (value) => formatDate(value as number);
    case 'time':
      return (value) => formatTime(value as number);
    case 'timestamp':
    case 'timestamp-ltz':
      return timestampSpeller(type.kind === 'timestamp-ltz', options);
    default:
      return String;
  }
}
