// Reads a block of JSON records into one vector for each field. This is AssemblyScript: `npm run assemble` compiles it
// to src/formats/json/blocks/scanner.wasm. It tests 16 bytes at a time, which JavaScript cannot.
//
// It never decides that a record is bad. What it cannot read, it marks as not plain and leaves to the general reader.
import { blockBytes, blockSize } from '../src/support/block-limits';
import { clearFields, Field, fieldNamed, readField } from './fields';
import { byteAt, refused, skipColon, skipSpace, skipString, skipValue } from './syntax';

export { makeRoom, textEnd, textStart } from './dictionary';
export { addField, endsOf, valuesOf } from './fields';

const padding = 64;
const rememberedMembers = 128;

export const input = memory.data(blockBytes + padding, 16);
export const valueStarts = memory.data(blockSize << 2, 16);
export const valueEnds = memory.data(blockSize << 2, 16);
export const isPlain = memory.data(blockSize, 16);

/** What came before the value of a record's nth member last time, such as `, "shop": `. It nearly always comes again. */
@unmanaged
class Lead {
  firstBytes: v128 = i32x4.splat(0);
  laterBytes: v128 = i32x4.splat(0);
  /** 0 if there is none, or it is longer than 32 bytes. */
  length: u32 = 0;
  field: Field | null = null;
}

const leadBytes = 48;
const leads = memory.data(rememberedMembers * leadBytes, 16);

function startsWith(at: usize, lead: Lead): bool {
  const first = i8x16.bitmask(i8x16.eq(v128.load(at), lead.firstBytes));
  const later = i8x16.bitmask(i8x16.eq(v128.load(at, 16), lead.laterBytes));
  return lead.length - 1 < u32(ctz(~(first | (later << 16))));
}

function learnLead(start: usize, opener: u32, lead: Lead): usize {
  let at = skipSpace(start);
  if (byteAt(at) !== opener) return refused;
  const name = skipSpace(at + 1);
  if (byteAt(name) !== 0x22 || (at = skipString(name)) === refused) return refused;
  // An escape could spell a wanted name in another way.
  for (let letter = name; letter < at; letter++) if (byteAt(letter) === 0x5c) return refused;
  const value = skipColon(at);
  if (value === refused) return refused;
  lead.firstBytes = v128.load(start);
  lead.laterBytes = v128.load(start, 16);
  lead.length = value - start <= 32 ? u32(value - start) : 0;
  lead.field = fieldNamed(name + 1, at - 1);
  return value;
}

function readRecord(at: usize, end: usize, record: i32): bool {
  for (let member = 0; at < end; member++) {
    const lead = changetype<Lead>(leads + min(member, rememberedMembers - 1) * leadBytes);
    if (startsWith(at, lead)) at = skipSpace(at + lead.length);
    else if ((at = learnLead(at, member === 0 ? 0x7b /* { */ : 0x2c /* , */, lead)) === refused) return false;
    const field = lead.field;
    at = field === null ? skipValue(at, 1) : readField(at, field, record);
    if (at === refused) return false;
    if (byteAt(at) === 0x2c) continue;
    at = skipSpace(at);
    if (byteAt(at) === 0x7d /* } */) return at + 1 === end || (at < end && skipSpace(at + 1) >= end);
  }
  return false;
}

/** The input holds `length` bytes, which began at `origin` in the buffer that the starts and ends count in. */
export function readBlock(count: i32, origin: usize, length: usize): void {
  memory.fill(input + length, 0, padding);
  clearFields(count);
  for (let record = 0; record < count; record++) {
    const start = input - origin + load<usize>(valueStarts + (record << 2));
    const end = input - origin + load<usize>(valueEnds + (record << 2));
    store<bool>(isPlain + record, readRecord(start, end, record));
  }
}
