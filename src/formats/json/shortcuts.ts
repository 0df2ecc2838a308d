// Reads the usual spellings of values straight from bytes. A short cut that meets anything else, including every value
// that does not fit its column, gives up, and the general reader in values.ts decides.

import type { Row } from '../../expressions/value.js';
import { firstSqlMillis, lastSqlMillis } from '../../time/calendar.js';
import { readEpochBytes, readTimestampBytes, TimeReading, type EpochUnit } from '../../time/parse.js';
import { compilePattern, type TimePattern } from '../../time/pattern.js';
import { integerWidths, type IndexedColumn } from '../column.js';
import type { JsonScanner } from './scanner.js';

const enum Kind {
  String,
  /** An integer or a DECIMAL. */
  Scaled,
  Double,
  Timestamp,
  Boolean,
}

const powersOfTen = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
const reading = new TimeReading();

/** One shape for every kind, so that the engine sees a single type here. */
export class Shortcut {
  scale = 0;
  /** The range of a scaled value or of an epoch. */
  lowest = -Number.MAX_SAFE_INTEGER;
  highest = Number.MAX_SAFE_INTEGER;
  epoch: EpochUnit = 'millis';
  /** What to multiply an epoch by, or 0 if the unit is not a whole number of milliseconds since an instant. */
  millisPerUnit = 0;
  pattern: TimePattern | undefined = undefined;

  constructor(
    readonly kind: Kind,
    readonly index: number,
    readonly isWallClock: Uint8Array,
  ) {}
}

export function shortcutOf(
  { type, index, pattern, epoch }: IndexedColumn,
  isWallClock: Uint8Array,
): Shortcut | undefined {
  const make = (kind: Kind, settings?: Partial<Shortcut>): Shortcut =>
    Object.assign(new Shortcut(kind, index, isWallClock), settings);
  switch (type.kind) {
    case 'string':
      return make(Kind.String);
    case 'boolean':
      return make(Kind.Boolean);
    case 'double':
      return make(Kind.Double);
    case 'bigint':
      return make(Kind.Scaled);
    case 'tinyint':
    case 'smallint':
    case 'int': {
      const limit = 2 ** (integerWidths[type.kind] - 1);
      return make(Kind.Scaled, { lowest: -limit, highest: limit - 1 });
    }
    case 'decimal': {
      const highest = Math.min(Number.MAX_SAFE_INTEGER, Number('9'.repeat(type.precision)));
      return type.scale < powersOfTen.length
        ? make(Kind.Scaled, { scale: type.scale, lowest: -highest, highest })
        : undefined;
    }
    case 'timestamp':
    case 'timestamp-ltz': {
      if (pattern !== undefined) return make(Kind.Timestamp, { pattern: compilePattern(pattern) });
      const millisPerUnit = epoch === undefined || epoch === 'millis' ? 1 : epoch === 'seconds' ? 1000 : 0;
      return make(Kind.Timestamp, {
        epoch: epoch ?? 'millis',
        millisPerUnit,
        lowest: firstSqlMillis,
        highest: lastSqlMillis,
      });
    }
    default:
      return undefined;
  }
}

/** The number last scanned is `digits / 10^fractionLength`. Beyond 2^53, `digits` is only known to be beyond it. */
const scanned = { digits: NaN, fractionLength: 0 };

/** Scans a number with no exponent, bare or in quotes. Gives its end, or -1. */
function scanNumber({ bytes, view, end }: JsonScanner, start: number): number {
  // Inside an object, even the shortest number is followed by another byte.
  if (start + 1 >= end) return -1;
  let position = start;
  const isQuoted = bytes[position] === 0x22; /* " */
  if (isQuoted) position++;
  const isNegative = bytes[position] === 0x2d; /* - */
  if (isNegative) position++;

  const first = position;
  let digits = 0;
  for (; position + 4 < end; position += 4) {
    // Four digits at once: a byte is a digit if neither taking 0x30 from it nor adding 0x46 sets its top bit.
    const word = view.getInt32(position, true);
    const values = (word - 0x30303030) | 0;
    if (((values | (word + 0x46464646)) & 0x80808080) !== 0) break;
    const pairs = (Math.imul(values, 10) + (values >>> 8)) & 0x00ff00ff;
    digits = digits * 10_000 + ((pairs & 0xff) * 100 + (pairs >>> 16));
  }
  let point = -1;
  let byte = 0;
  for (; position < end; position++) {
    byte = bytes[position];
    if (byte >= 0x30 && byte <= 0x39) digits = digits * 10 + (byte - 0x30);
    else if (byte === 0x2e /* . */ && point < 0) point = position;
    else break;
  }

  const wholeLength = (point < 0 ? position : point) - first;
  if (position >= end || wholeLength === 0 || point === position - 1) return -1;
  if (wholeLength > 1 && bytes[first] === 0x30) return -1;
  if (isQuoted ? byte !== 0x22 /* " */ : (byte | 0x20) === 0x65 /* e */) return -1;
  scanned.digits = isNegative ? -digits : digits;
  scanned.fractionLength = point < 0 ? 0 : position - point - 1;
  return isQuoted ? position + 1 : position;
}

function takeTimestampText(shortcut: Shortcut, scanner: JsonScanner, start: number, row: Row): number {
  const { bytes } = scanner;
  const isQuoted = bytes[start] === 0x22; /* " */
  scanner.position = start;
  if (isQuoted ? scanner.skipString() : scanner.peekKind() !== 'number') return -1;
  if (!isQuoted) scanner.skipValue(0);
  const from = isQuoted ? start + 1 : start;
  const to = isQuoted ? scanner.position - 1 : scanner.position;
  const outcome =
    shortcut.pattern !== undefined
      ? shortcut.pattern.readBytes(bytes, from, to, reading)
      : isQuoted && to - from > 4 && bytes[from + 4] === 0x2d /* - */
        ? readTimestampBytes(bytes, from, to, reading)
        : readEpochBytes(bytes, from, to, shortcut.epoch, reading);
  if (outcome !== 'read') return -1;
  row[shortcut.index] = reading.value;
  shortcut.isWallClock[shortcut.index] = reading.isWallClock ? 1 : 0;
  return scanner.position;
}

function takeBoolean(shortcut: Shortcut, scanner: JsonScanner, start: number, row: Row): number {
  const first = scanner.bytes[start];
  if (first !== 0x74 /* t */ && first !== 0x66 /* f */) return -1;
  scanner.position = start;
  scanner.skipValue(0);
  row[shortcut.index] = first === 0x74;
  return scanner.position;
}

/** Reads the value at `start` into the row and gives its end, or gives -1. It throws only for invalid JSON. */
export function takeShortcut(shortcut: Shortcut, scanner: JsonScanner, start: number, row: Row): number {
  const { kind } = shortcut;
  if (start >= scanner.end) return -1;
  if (kind === Kind.String) {
    if (scanner.bytes[start] !== 0x22 /* " */) return -1;
    scanner.position = start;
    row[shortcut.index] = scanner.readString();
    return scanner.position;
  }
  if (kind === Kind.Boolean) return takeBoolean(shortcut, scanner, start, row);

  const isTimestamp = kind === Kind.Timestamp;
  const numberEnd = isTimestamp && shortcut.millisPerUnit === 0 ? -1 : scanNumber(scanner, start);
  const { digits, fractionLength } = scanned;
  if (isTimestamp && (numberEnd < 0 || fractionLength > 0)) return takeTimestampText(shortcut, scanner, start, row);
  if (numberEnd < 0) return -1;
  if (kind === Kind.Double) {
    // Both operands are exact, so the quotient is the double nearest to the text.
    if (Math.abs(digits) > Number.MAX_SAFE_INTEGER || fractionLength >= powersOfTen.length) return -1;
    row[shortcut.index] = digits / powersOfTen[fractionLength];
    return numberEnd;
  }
  if (fractionLength > shortcut.scale) return -1;
  const value = digits * (isTimestamp ? shortcut.millisPerUnit : powersOfTen[shortcut.scale - fractionLength]) + 0;
  if (value < shortcut.lowest || value > shortcut.highest) return -1;
  row[shortcut.index] = value;
  if (isTimestamp) shortcut.isWallClock[shortcut.index] = 0;
  return numberEnd;
}
