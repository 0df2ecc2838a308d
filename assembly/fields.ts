// The fields that a source wants, and how each one's value becomes a number in its vector.
import { Kind, longestName, mostFields } from '../src/formats/json/blocks/field-kinds';
import { blockSize } from '../src/support/block-limits';
import { codeOf } from './dictionary';
import { digits, fractionLength, isNegative, powerOfTen, readNumber } from './numbers';
import { byteAt, isNull, refused, skipBoolean, skipNumber, skipString, wasSimpleString } from './syntax';

@unmanaged
export class Field {
  kind: Kind = Kind.Scaled;
  scale: u32 = 0;
  lowest: f64 = 0;
  highest: f64 = 0;
  name: usize = 0;
  nameLength: usize = 0;
  /** A double for each record, and NaN for NULL. */
  values: usize = 0;
  ends: usize = 0;
}

const fields = memory.data(mostFields * offsetof<Field>(), 16);
const names = memory.data(mostFields * longestName);
const values = memory.data(mostFields * blockSize * 8, 16);
const ends = memory.data(mostFields * blockSize * 4, 16);
let fieldCount = 0;

function fieldAt(index: i32): Field {
  return changetype<Field>(fields + index * offsetof<Field>());
}

export function addField(name: usize, nameLength: usize, kind: Kind, scale: u32, lowest: f64, highest: f64): void {
  const field = fieldAt(fieldCount);
  field.kind = kind;
  field.scale = scale;
  field.lowest = lowest;
  field.highest = highest;
  field.name = names + fieldCount * longestName;
  field.nameLength = nameLength;
  field.values = values + fieldCount * blockSize * 8;
  field.ends = ends + fieldCount++ * blockSize * 4;
  memory.copy(field.name, name, nameLength);
}

export function valuesOf(index: i32): usize {
  return fieldAt(index).values;
}

export function endsOf(index: i32): usize {
  return fieldAt(index).ends;
}

export function fieldNamed(start: usize, end: usize): Field | null {
  for (let index = 0; index < fieldCount; index++) {
    const field = fieldAt(index);
    if (field.nameLength === end - start && memory.compare(field.name, start, end - start) === 0) return field;
  }
  return null;
}

/** Makes every field of the first `count` records NULL. A double of all ones is a NaN. */
export function clearFields(count: i32): void {
  for (let index = 0; index < fieldCount; index++) memory.fill(fieldAt(index).values, 0xff, count << 3);
}

function readScaled(at: usize, field: Field, cell: usize): usize {
  at = readNumber(at);
  if (at === refused || fractionLength > field.scale) return refused;
  const size = f64(i64(digits)) * powerOfTen(field.scale - fractionLength);
  const value = isNegative ? 0 - size : size;
  store<f64>(cell, value);
  return value < field.lowest || value > field.highest ? refused : at;
}

/** Both operands of the division are exact, so the quotient is the double nearest to the text. */
function readDouble(at: usize, cell: usize): usize {
  at = readNumber(at);
  if (at === refused || digits >> 53 !== 0) return refused;
  const size = f64(i64(digits)) / powerOfTen(fractionLength);
  store<f64>(cell, isNegative ? -size : size);
  return at;
}

function readSpan(at: usize, cell: usize, endCell: usize): usize {
  const quotes = usize(byteAt(at) === 0x22);
  const end = quotes ? skipString(at) : skipNumber(at);
  if (end === refused || (quotes && !wasSimpleString)) return refused;
  store<f64>(cell, f64(at + quotes));
  store<usize>(endCell, end - quotes);
  return end;
}

function readString(at: usize, isRead: bool, cell: usize): usize {
  if (byteAt(at) !== 0x22) return refused;
  const end = skipString(at);
  if (end === refused) return refused;
  const code = isRead ? codeOf(at + 1, end - 1) : 0;
  store<f64>(cell, f64(code));
  return code < 0 ? refused : end;
}

export function readField(at: usize, field: Field, record: i32): usize {
  const cell = field.values + (record << 3);
  const kind = field.kind;
  if (isNull(at)) {
    store<f64>(cell, NaN);
    return at + 4;
  }
  if (kind === Kind.Coded || kind === Kind.Unread) return readString(at, kind === Kind.Coded, cell);
  if (kind === Kind.Double) return readDouble(at, cell);
  if (kind === Kind.Boolean) {
    store<f64>(cell, f64(byteAt(at) === 0x74 /* t */));
    return skipBoolean(at);
  }
  if (kind !== Kind.Scaled) {
    const endCell = field.ends + (record << 2);
    if (kind === Kind.Span || byteAt(at) === 0x22) return readSpan(at, cell, endCell);
    store<usize>(endCell, 0);
  }
  return readScaled(at, field, cell);
}
