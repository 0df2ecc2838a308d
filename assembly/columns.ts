// Reads records that are laid out alike, one member at a time. Within a record each step waits for the one before it;
// across records the processor overlaps them. Each loop moves every record's position on, or sets it to `refused`.
import { Kind } from '../src/formats/json/blocks/field-kinds';
import { blockSize } from '../src/support/block-limits';
import { codeOf } from './dictionary';
import { Field, readField } from './fields';
import { Lead, startsWith } from './leads';
import { powerOfTen, wholeValueOf } from './numbers';
import { byteAt, digitsAt, lettersAt, refused, skipValue } from './syntax';

const positions = memory.data(blockSize << 2, 16);
/** The records whose value a quick loop has passed over. */
const leftOver = memory.data(blockSize << 2, 16);

export function positionOf(record: i32): usize {
  return load<usize>(record << 2, positions);
}

export function setPosition(record: i32, at: usize): void {
  store<usize>(record << 2, at, positions);
}

/** Gives how many are now left over. */
function leave(record: i32, left: i32): i32 {
  store<i32>(left << 2, record, leftOver);
  return left + 1;
}

/** The length of a positive whole number of up to 15 digits that a comma or a brace follows. Otherwise 0. */
function plainNumberAt(at: usize): u32 {
  const count = digitsAt(at);
  const next = byteAt(at + count);
  return byteAt(at) !== 0x30 && count < 16 && (next === 0x2c || next === 0x7d) ? count : 0;
}

/** The length, with its quotes, of a string of up to 16 plain letters. Otherwise 0. */
function plainStringAt(at: usize): u32 {
  const count = lettersAt(at + 1);
  return byteAt(at) === 0x22 && byteAt(at + 1 + count) === 0x22 ? count + 2 : 0;
}

function skipLeads(lead: Lead, first: i32, end: i32): void {
  const firstBytes = lead.firstBytes;
  const laterBytes = lead.laterBytes;
  const length = lead.length;
  for (let record = first; record < end; record++) {
    const at = positionOf(record);
    setPosition(record, startsWith(at, firstBytes, laterBytes, length) ? at + length : refused);
  }
}

function skipPlainValues(areStrings: bool, first: i32, end: i32): i32 {
  let left = 0;
  for (let record = first; record < end; record++) {
    const at = positionOf(record);
    const length = areStrings ? plainStringAt(at) : plainNumberAt(at);
    if (length === 0) left = leave(record, left);
    else setPosition(record, at + length);
  }
  return left;
}

function readPlainNumbers(field: Field, first: i32, end: i32): i32 {
  const factor = powerOfTen(field.scale);
  const highest = field.highest;
  const values = field.values;
  const ends = field.ends;
  let left = 0;
  for (let record = first; record < end; record++) {
    const at = positionOf(record);
    const length = plainNumberAt(at);
    if (length === 0) {
      left = leave(record, left);
      continue;
    }
    const value = f64(i64(wholeValueOf(at, length))) * factor;
    store<f64>(values + (record << 3), value);
    store<usize>(ends + (record << 2), 0);
    setPosition(record, value > highest ? refused : at + length);
  }
  return left;
}

function readPlainStrings(field: Field, first: i32, end: i32): i32 {
  const values = field.values;
  let left = 0;
  for (let record = first; record < end; record++) {
    const at = positionOf(record);
    const length = plainStringAt(at);
    const code = length === 0 ? -1 : codeOf(at + 1, at + length - 1);
    if (code < 0) {
      left = leave(record, left);
      continue;
    }
    store<f64>(values + (record << 3), f64(code));
    setPosition(record, at + length);
  }
  return left;
}

function leaveAll(first: i32, end: i32): i32 {
  let left = 0;
  for (let record = first; record < end; record++) left = leave(record, left);
  return left;
}

/** Tries the quick loop that suits the field and the first record's value. Gives how many records are left over. */
function readPlainValues(field: Field | null, first: i32, end: i32): i32 {
  const at = positionOf(first);
  if (plainStringAt(at) > 0) {
    if (field === null) return skipPlainValues(true, first, end);
    if (field.kind === Kind.Coded) return readPlainStrings(field, first, end);
  } else if (plainNumberAt(at) > 0) {
    if (field === null) return skipPlainValues(false, first, end);
    if (field.kind === Kind.Scaled || field.kind === Kind.Epoch) return readPlainNumbers(field, first, end);
  }
  return leaveAll(first, end);
}

export function readMembers(lead: Lead, first: i32, end: i32): void {
  const field = lead.field;
  skipLeads(lead, first, end);
  for (let index = 0, left = readPlainValues(field, first, end); index < left; index++) {
    const record = load<i32>(index << 2, leftOver);
    const at = positionOf(record);
    if (at !== refused) setPosition(record, field === null ? skipValue(at, 1) : readField(at, field, record));
  }
}
