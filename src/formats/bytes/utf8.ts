// Node's own check needs a Buffer for each piece of text, which would cost an allocation per field.

/** The end of the character of several bytes that starts at `position`, or -1 if it is not well-formed UTF-8. */
export function endOfCharacter(bytes: Buffer, position: number, end: number): number {
  const lead = bytes[position];
  const next = position + (lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2);
  if (lead < 0xc2 || lead > 0xf4 || next > end) return -1;
  // The second byte rules out overlong forms, surrogates and whatever lies beyond U+10FFFF.
  const second = bytes[position + 1];
  if (second < (lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80)) return -1;
  if (second > (lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf)) return -1;
  for (let i = position + 2; i < next; i++) if ((bytes[i] & 0xc0) !== 0x80) return -1;
  return next;
}

export function isUtf8Range(bytes: Buffer, start: number, end: number): boolean {
  for (let position = start; position < end;) {
    position = bytes[position] < 0x80 ? position + 1 : endOfCharacter(bytes, position, end);
    if (position < 0) return false;
  }
  return true;
}
