// Reads a block of JSON records into one vector for each field. This is AssemblyScript: `npm run assemble` compiles it
// to src/formats/json/blocks/scanner.wasm. It tests 16 bytes at a time, which JavaScript cannot.
//
// It never decides that a record is bad. What it cannot read, it marks as not plain and leaves to the general reader.
import { blockBytes, blockSize } from '../src/support/block-limits';
import { positionOf, readMembers, setPosition } from './columns';
import { clearFields, readField } from './fields';
import { leadOf, learnLead, rememberedMembers, startsWith } from './leads';
import { byteAt, refused, skipSpace, skipValue } from './syntax';

export { makeRoom, textEnd, textStart } from './dictionary';
export { addField, endsOf, valuesOf } from './fields';

const padding = 64;
/** About as many records as the processor's first cache holds. */
const runLength = 128;

export const input = memory.data(blockBytes + padding, 16);
export const valueStarts = memory.data(blockSize << 2, 16);
export const valueEnds = memory.data(blockSize << 2, 16);
export const isPlain = memory.data(blockSize, 16);

/** From an address in the caller's buffer to one in the input. */
let shift: usize = 0;

function startOf(record: i32): usize {
  return shift + load<usize>(record << 2, valueStarts);
}

function endOf(record: i32): usize {
  return shift + load<usize>(record << 2, valueEnds);
}

function closesAt(at: usize, end: usize): bool {
  return byteAt(at) === 0x7d /* } */ && (at + 1 === end || (at < end && skipSpace(at + 1) >= end));
}

/** Reads one record of any layout, and learns its leads. Gives the number of its members, or 0 if it is not plain. */
function readRecord(record: i32): i32 {
  const end = endOf(record);
  store<bool>(record, false, isPlain);
  for (let member = 0, at = startOf(record); at < end; member++) {
    const lead = leadOf(member);
    if (startsWith(at, lead.firstBytes, lead.laterBytes, lead.length)) at = skipSpace(at + lead.length);
    else if ((at = learnLead(at, member === 0 ? 0x7b /* { */ : 0x2c /* , */, lead)) === refused) return 0;
    const field = lead.field;
    at = field === null ? skipValue(at, 1) : readField(at, field, record);
    if (at === refused) return 0;
    at = skipSpace(at);
    if (byteAt(at) === 0x2c) continue;
    if (!closesAt(at, end)) return 0;
    store<bool>(record, true, isPlain);
    return member + 1;
  }
  return 0;
}

/** Reads records as if they were laid out like the last one, and again those that were not. Says whether most were. */
function readAlike(first: i32, end: i32, members: i32): bool {
  for (let record = first; record < end; record++) setPosition(record, startOf(record));
  for (let member = 0; member < members; member++) readMembers(leadOf(member), first, end);
  let unlike = 0;
  for (let record = first; record < end; record++) {
    if (closesAt(skipSpace(positionOf(record)), endOf(record))) store<bool>(record, true, isPlain);
    else {
      readRecord(record);
      unlike++;
    }
  }
  return 2 * unlike < end - first;
}

/** The input holds `length` bytes, which began at `origin` in the buffer that the starts and ends count in. */
export function readBlock(count: i32, origin: usize, length: usize): void {
  shift = input - origin;
  memory.fill(input + length, 0, padding);
  clearFields(count);
  for (let record = 0, areAlike = true; record < count;) {
    const members = readRecord(record++);
    if (!areAlike || members === 0 || members > rememberedMembers || record === count) continue;
    const end = min(count, record + runLength);
    areAlike = readAlike(record, end, members);
    record = end;
  }
}
