/**
 * Values as SQL for one column of a table. Strict mode refuses what is out of range or too long, but still rounds
 * fractions and times and cuts trailing spaces, so those cases are settled here.
 */
import type { DataType, Field } from '../../expressions/data-type.js';
import { formatDecimal, powerOfTen } from '../../expressions/decimal.js';
import type { Integer, Value } from '../../expressions/value.js';
import { textSpellerOf } from '../../formats/text/text-spelling.js';
import { bytesLiteral, textLiteral } from '../../mysql/sql-text.js';
import type { TableColumn } from '../../mysql/table.js';
import { BadValueError, quote } from '../../support/errors.js';
import { isWithinSqlYears } from '../../time/calendar.js';
import { formatSqlWallClock, formatTime } from '../../time/format.js';
import { millisOf, millisPerDay, type Instant, type Timestamp, type WallClock } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { addMillis } from '../../time/timestamps.js';

/** Throws a BadValueError for a value that the column cannot hold as it is. */
export type Literal = (value: Value) => string;

const firstTimestamp = 1000;
const endOfTimestamps = 2 ** 31 * 1000;

function refuse({ name, definition }: TableColumn, found: string, why?: string): never {
  const message = `column ${quote(name)} is ${definition} and cannot hold ${found}`;
  throw new BadValueError('refused-by-sink', why === undefined ? message : `${message}: ${why}`);
}

function wouldRound(column: TableColumn, found: string): never {
  return refuse(column, found, `it would be rounded; use ROUND(…, ${column.scale}) in the query, or a finer column`);
}

function numberLiteral(type: DataType, column: TableColumn): Literal | undefined {
  const { scale } = column;
  switch (type.kind) {
    case 'boolean':
      return (value) => (value ? '1' : '0');
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
    case 'interval-months':
    case 'interval-millis':
      return String;
    case 'decimal': {
      const lostDigits = powerOfTen(Math.max(0, type.scale - (scale ?? type.scale)));
      return (value) => {
        const text = formatDecimal(value as Integer, type.scale);
        return lostDigits === 1n || BigInt(value as Integer) % lostDigits === 0n ? text : wouldRound(column, text);
      };
    }
    case 'float':
    case 'double': {
      const narrow = type.kind === 'float' ? Math.fround : Number;
      return (value) => {
        if (!Number.isFinite(value)) return refuse(column, String(value));
        // With an exponent the server reads a double, and not a decimal of at most 65 digits.
        if (scale === undefined) return (value as number).toExponential();
        const text = (value as number).toFixed(scale);
        return narrow(Number(text)) === value ? text : wouldRound(column, String(value));
      };
    }
    default:
      return undefined;
  }
}

function checkedText(column: TableColumn): (text: string) => string {
  const { family, definition, length = Infinity } = column;
  const countsCharacters = definition.includes('char');
  return (text) => {
    // An ENUM takes a number that is none of its values as an index.
    if (family === 'enum' && /^\d+$/.test(text) && !definition.includes(`'${text}'`)) refuse(column, quote(text));
    if (text.length * 3 > length && text.endsWith(' ')) {
      const size = countsCharacters ? [...text].length : Buffer.byteLength(text);
      if (size > length) refuse(column, quote(text), 'it is too long');
    }
    return textLiteral(text);
  };
}

function timeLiteral(type: DataType, column: TableColumn, zone: TimeZone): Literal | undefined {
  const { family, scale = 0 } = column;
  if (type.kind === 'time' && family === 'time') return (value) => `'${formatTime(value as number, scale)}'`;
  const hasClock = type.kind === 'timestamp' || type.kind === 'timestamp-ltz';
  if (!hasClock && (type.kind !== 'date' || family === 'time')) return undefined;

  // The session is in UTC, so a TIMESTAMP takes an instant's UTC clock, and the other types take the sink's.
  const shiftOf = (millis: number): number => {
    if ((type.kind === 'timestamp-ltz') === (family === 'timestamp')) return 0;
    return family === 'timestamp'
      ? zone.earlierInstant(millis as WallClock) - millis
      : zone.offsetAt(millis as Instant);
  };
  const spell = (value: Value): string => {
    const given = hasClock ? (value as Timestamp) : (value as number) * millisPerDay;
    const stored = addMillis(given, shiftOf(millisOf(given)));
    const millis = millisOf(stored);
    const text = formatSqlWallClock(stored, scale);
    if (family === 'timestamp' && (millis < firstTimestamp || millis >= endOfTimestamps)) {
      refuse(
        column,
        `${text} UTC`,
        'TIMESTAMP runs from 1970-01-01 00:00:01 to 2038-01-19 03:14:07; DATETIME is wider',
      );
    }
    if (!isWithinSqlYears(millis)) refuse(column, text);
    return `'${family === 'date' ? text.slice(0, 10) : family === 'time' ? text.slice(11) : text}'`;
  };
  // Rows come a window at a time, so the bounds repeat.
  let lastValue: Value = null;
  let lastLiteral = '';
  return (value) => {
    if (value !== lastValue) lastLiteral = spell(value);
    lastValue = value;
    return lastLiteral;
  };
}

function nonNullLiteral(field: Field, column: TableColumn, timeZone: TimeZone): Literal | undefined {
  const { type } = field;
  if (type.kind === 'null') return () => 'NULL';
  switch (column.family) {
    case 'integer':
    case 'decimal':
    case 'float':
    case 'double':
      return numberLiteral(type, column);
    case 'bit':
    case 'year':
      return numberLiteral(type, { ...column, scale: 0 });
    case 'date':
    case 'time':
    case 'datetime':
    case 'timestamp':
      return timeLiteral(type, column, timeZone);
    case 'binary':
      if (type.kind === 'bytes') return (value) => bytesLiteral(value as Uint8Array);
      return type.kind === 'string' ? (value) => textLiteral(value as string) : undefined;
    case 'text':
    case 'enum':
    case 'json': {
      const spell = textSpellerOf(field, { timeZone });
      const literal = checkedText(column);
      return (value) => literal(spell(value));
    }
    case 'other':
      return undefined;
  }
}

/** Undefined when no value of the field's type belongs in the column. */
export function literalOf(field: Field, column: TableColumn, zone: TimeZone): Literal | undefined {
  const literal = nonNullLiteral(field, column, zone);
  if (literal === undefined) return undefined;
  // The server would turn some NULLs into the current time or the next id.
  return (value) => (value !== null ? literal(value) : column.nullable ? 'NULL' : refuse(column, 'NULL'));
}
