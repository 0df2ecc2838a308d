// Passes over JSON, and checks it as src/formats/json/scanner.ts does. Each function takes an address and gives the one
// after what it read, or `refused`. None needs an end: a zero byte stops them all, and the input is followed by zeros.

/** The memory here holds zeros, so reading on from a refusal is refused too. */
export const refused: usize = 0;

/** Anything deeper is left to the general reader. */
const deepestNesting = 32;

/** Whether the last string was ASCII with no escapes. */
export let wasSimpleString = true;

export function byteAt(at: usize): u32 {
  return load<u8>(at);
}

export function skipSpace(at: usize): usize {
  return byteAt(at) > 0x20 ? at : skipSomeSpace(at);
}

function skipSomeSpace(at: usize): usize {
  let byte = byteAt(at);
  while (byte === 0x20 || byte === 0x0a || byte === 0x0d || byte === 0x09) byte = byteAt(++at);
  return at;
}

function isHex(byte: u32): bool {
  return byte - 0x30 < 10 || (byte | 0x20) - 0x61 < 6;
}

function skipEscape(at: usize): usize {
  const letter = byteAt(at + 1);
  if (letter === 0x75 /* u */) {
    for (let digit = at + 2; digit < at + 6; digit++) if (!isHex(byteAt(digit))) return refused;
    return at + 6;
  }
  const isSign = letter === 0x22 || letter === 0x5c || letter === 0x2f; /* " \ / */
  const isControl = letter === 0x62 || letter === 0x66 || letter === 0x6e || letter === 0x72 || letter === 0x74;
  return isSign || isControl ? at + 2 : refused;
}

/** The second byte rules out overlong forms, surrogates and whatever lies beyond U+10FFFF. */
function skipNonAscii(at: usize): usize {
  const lead = byteAt(at);
  const second = byteAt(at + 1);
  const next = at + (lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2);
  if (lead < 0xc2 || lead > 0xf4) return refused;
  if (second < u32(lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80)) return refused;
  if (second > u32(lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf)) return refused;
  for (let rest = at + 2; rest < next; rest++) if ((byteAt(rest) & 0xc0) !== 0x80) return refused;
  return next;
}

/** How many of the first 16 bytes come before a quote, a backslash, a control character or a byte beyond ASCII. */
export function lettersAt(at: usize): u32 {
  const bytes = v128.load(at);
  const signs = v128.or(i8x16.eq(bytes, i8x16.splat(0x22)), i8x16.eq(bytes, i8x16.splat(0x5c)));
  // As signed numbers, bytes beyond ASCII are below a space too.
  return ctz(i8x16.bitmask(v128.or(signs, i8x16.lt_s(bytes, i8x16.splat(0x20)))) | 0x10000);
}

function skipRestOfString(at: usize): usize {
  for (let byte: u32; at !== refused && (byte = byteAt(at)) !== 0x22;) {
    const letters = lettersAt(at);
    if (letters > 0) at += letters;
    else {
      wasSimpleString = false;
      at = byte === 0x5c ? skipEscape(at) : skipNonAscii(at);
    }
  }
  return at === refused ? refused : at + 1;
}

/** From the opening quote. */
export function skipString(at: usize): usize {
  wasSimpleString = true;
  at += 1 + lettersAt(at + 1);
  return byteAt(at) === 0x22 ? at + 1 : skipRestOfString(at);
}

/** How many of the first 16 bytes are digits, up to the first that is not. */
export function digitsAt(at: usize): u32 {
  return ctz(~i8x16.bitmask(i8x16.lt_u(i8x16.sub(v128.load(at), i8x16.splat(0x30)), i8x16.splat(10))));
}

function skipDigits(at: usize): usize {
  const count = digitsAt(at);
  if (count < 16) return count === 0 ? refused : at + count;
  while (byteAt(at) - 0x30 < 10) at++;
  return at;
}

export function skipNumber(at: usize): usize {
  if (byteAt(at) === 0x2d /* - */) at++;
  at = byteAt(at) === 0x30 ? at + 1 : skipDigits(at);
  if (at !== refused && byteAt(at) === 0x2e /* . */) at = skipDigits(at + 1);
  if (at === refused || (byteAt(at) | 0x20) !== 0x65 /* e */) return at;
  const sign = byteAt(++at);
  return skipDigits(sign === 0x2b || sign === 0x2d ? at + 1 : at);
}

export function isNull(at: usize): bool {
  return load<u32>(at) === 0x6c6c756e;
}

export function skipBoolean(at: usize): usize {
  if (load<u32>(at) === 0x65757274 /* true */) return at + 4;
  return load<u32>(at) === 0x736c6166 /* fals */ && byteAt(at + 4) === 0x65 ? at + 5 : refused;
}

/** From after a name to its value. */
export function skipColon(at: usize): usize {
  at = skipSpace(at);
  return byteAt(at) === 0x3a ? skipSpace(at + 1) : refused;
}

function skipContainer(at: usize, depth: i32): usize {
  const closer = byteAt(at) + 2;
  if (depth > deepestNesting) return refused;
  at = skipSpace(at + 1);
  if (byteAt(at) === closer) return at + 1;
  while (true) {
    if (closer === 0x7d /* } */) {
      if (byteAt(at) !== 0x22 || (at = skipString(at)) === refused || (at = skipColon(at)) === refused) return refused;
    }
    if ((at = skipValue(at, depth)) === refused) return refused;
    at = skipSpace(at);
    if (byteAt(at) !== 0x2c /* , */) return byteAt(at) === closer ? at + 1 : refused;
    at = skipSpace(at + 1);
  }
}

export function skipValue(at: usize, depth: i32): usize {
  const first = byteAt(at);
  if (first === 0x22) return skipString(at);
  if (first <= 0x39) return skipNumber(at);
  if (first === 0x7b /* { */ || first === 0x5b /* [ */) return skipContainer(at, depth + 1);
  return isNull(at) ? at + 4 : skipBoolean(at);
}
