/** Reads the small integers that frame a record. One number carries both the value and its size, so nothing is allocated. */

/** Four times the value, plus its size in bytes. Negative for a value that is negative or takes more than three bytes. */
export type ShortVarint = number;

const notShort = -4;
/** A length of -1, in zigzag coding. */
const nullLength = 1;
const zeroInOneByte = 1;

export function shortVarint(bytes: Buffer, at: number): ShortVarint {
  const first = bytes[at];
  if ((first & 1) === 1) return notShort;
  if (first < 0x80) return (first << 1) | 1;
  const second = bytes[at + 1];
  if (second < 0x80) return ((first & 0x7f) << 1) | (second << 8) | 2;
  const third = bytes[at + 2];
  return third < 0x80 ? ((first & 0x7f) << 1) | ((second & 0x7f) << 8) | (third << 15) | 3 : notShort;
}

/** A null key counts as an empty one, since neither has bytes to pass over. */
export function shortKeyLength(bytes: Buffer, at: number): ShortVarint {
  return bytes[at] === nullLength ? zeroInOneByte : shortVarint(bytes, at);
}

export function valueOf(varint: ShortVarint): number {
  return varint >> 2;
}

export function sizeOf(varint: ShortVarint): number {
  return varint & 3;
}
