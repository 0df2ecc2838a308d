import { formatDate, formatSqlWallClock, formatTime } from '../time/format.js';
import {
  millisOf,
  millisPerDay,
  millisPerHour,
  millisPerMinute,
  millisPerSecond,
  nanosOfMilli,
} from '../time/instant.js';
import type { Timestamp } from '../time/instant.js';
import { bufferOf } from './characters.js';
import { STRING, type DataType } from './data-type.js';
import { formatDecimal } from './decimal.js';
import type { Literal } from './expression.js';
import { shortestFloat } from './float-text.js';
import { typeName } from './type-name.js';
import type { Integer } from './value.js';

/** A string literal on one line. */
export function printString(text: string): string {
  const quoted = text.replaceAll("'", "''");
  if (!/\p{Cc}/u.test(text)) return `'${quoted}'`;
  return `U&'${quoted.replace(/[\p{Cc}\\]/gu, (unit) => `\\${unit.charCodeAt(0).toString(16).padStart(4, '0')}`)}'`;
}

function cast(text: string, type: DataType): string {
  return `CAST(${text} AS ${typeName(type)})`;
}

function printFloating(value: number, type: DataType): string {
  if (!Number.isFinite(value)) return cast(`'${value}'`, type);
  const digits = (type.kind === 'float' ? shortestFloat(value) : value)
    .toExponential()
    .replace('e+', 'e')
    .toUpperCase();
  return type.kind === 'float' ? cast(digits, type) : digits;
}

/** Flink allows two digits in an interval's first field unless more are declared, and only for days and years. */
function printInterval(size: number, kind: 'interval-months' | 'interval-millis'): string {
  const units = { DAY: millisPerDay, HOUR: millisPerHour, MINUTE: millisPerMinute, SECOND: millisPerSecond };
  for (const [unit, length] of Object.entries(kind === 'interval-months' ? { YEAR: 12, MONTH: 1 } : units)) {
    if (size % length === 0 && Math.abs(size / length) < 100) return `INTERVAL '${size / length}' ${unit}`;
  }
  const [sign, magnitude] = [size < 0 ? '-' : '', Math.abs(size)];
  if (kind === 'interval-months')
    return `INTERVAL '${sign}${Math.floor(magnitude / 12)}-${magnitude % 12}' YEAR(4) TO MONTH`;
  const days = Math.floor(magnitude / millisPerDay);
  return `INTERVAL '${sign}${days} ${formatTime(magnitude % millisPerDay, 3)}' DAY(6) TO SECOND(3)`;
}

/** Flink reads an instant's literal in UTC or in the job's zone, depending on its form. An epoch has one meaning. */
function printInstant(instant: Timestamp, type: DataType & { precision: number }): string | undefined {
  if (nanosOfMilli(instant) !== 0) return undefined;
  const call = `TO_TIMESTAMP_LTZ(${millisOf(instant)}, 3)`;
  return type.precision === 3 ? call : cast(call, type);
}

/** SQL for the same value of the same type; undefined where Flink has no spelling for it. */
export function printLiteral({ value, type }: Literal): string | undefined {
  if (value === null) return type.kind === 'null' ? 'NULL' : cast('NULL', type.kind === 'string' ? STRING : type);
  switch (type.kind) {
    case 'boolean':
      return value ? 'TRUE' : 'FALSE';
    case 'string':
      return printString(value as string);
    case 'bytes':
      return `x'${bufferOf(value as Uint8Array).toString('hex')}'`;
    case 'int':
      return String(value);
    case 'tinyint':
    case 'smallint':
    case 'bigint':
      return Math.abs(Number(value)) > 2 ** 31 ? String(value) : cast(String(value), type);
    case 'decimal': {
      const text = formatDecimal(value as Integer, type.scale);
      const digitCount = text.replace(/\D/g, '').length;
      if (type.scale > 0 && digitCount === type.precision) return text;
      return cast(digitCount > 18 ? `'${text}'` : text, type);
    }
    case 'float':
    case 'double':
      return printFloating(value as number, type);
    case 'date':
      return `DATE '${formatDate(value as number)}'`;
    case 'time':
      return `TIME '${formatTime(value as number, type.precision)}'`;
    case 'timestamp':
      return `TIMESTAMP '${formatSqlWallClock(value as Timestamp, type.precision)}'`;
    case 'timestamp-ltz':
      return printInstant(value as Timestamp, type);
    case 'interval-months':
    case 'interval-millis':
      return printInterval(value as number, type.kind);
    default:
      return undefined;
  }
}
