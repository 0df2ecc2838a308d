// A lead is what comes before a member's value, such as `, "shop": `. A record's nth lead is nearly always the last one's.
import { Field, fieldNamed } from './fields';
import { byteAt, refused, skipColon, skipSpace, skipString } from './syntax';

export const rememberedMembers = 128;

@unmanaged
export class Lead {
  firstBytes: v128 = i32x4.splat(0);
  laterBytes: v128 = i32x4.splat(0);
  /** 0 if there is none, or it is longer than 32 bytes. */
  length: u32 = 0;
  field: Field | null = null;
}

const leadBytes = 48;
const leads = memory.data(rememberedMembers * leadBytes, 16);

export function leadOf(member: i32): Lead {
  return changetype<Lead>(leads + min(member, rememberedMembers - 1) * leadBytes);
}

/** It takes a lead's parts, so that a loop can keep them in registers. */
export function startsWith(at: usize, firstBytes: v128, laterBytes: v128, length: u32): bool {
  const first = i8x16.bitmask(i8x16.eq(v128.load(at), firstBytes));
  const later = i8x16.bitmask(i8x16.eq(v128.load(at, 16), laterBytes));
  return length - 1 < u32(ctz(~(first | (later << 16))));
}

/** Reads a lead that starts with `opener`, keeps it, and gives where its value starts. */
export function learnLead(start: usize, opener: u32, lead: Lead): usize {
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
