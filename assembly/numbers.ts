// Reads a JSON number that has no exponent, as its digits and the length of its fraction.
import { byteAt, digitsAt, refused } from './syntax';

/** More would not fit 64 bits. */
const mostDigits: u32 = 18;
const wholePowers = memory.data<u64>([
  1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000, 10000000000, 100000000000, 1000000000000,
  10000000000000, 100000000000000, 1000000000000000, 10000000000000000,
]);
const powers = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
  1e21, 1e22,
]);

export let digits: u64 = 0;
export let fractionLength: u32 = 0;
export let isNegative = false;

export function powerOfTen(exponent: u32): f64 {
  return load<f64>(powers + (exponent << 3));
}

function wholePowerOfTen(exponent: u32): u64 {
  return load<u64>(wholePowers + (exponent << 3));
}

/** The value of one to eight digits. Each multiplication joins neighbours: into pairs, fours and eights. */
function valueOf(at: usize, count: u32): u64 {
  let word = (load<u64>(at) << u64(64 - (count << 3))) & 0x0f0f0f0f0f0f0f0f;
  word = ((word * 0x0a01) >> 8) & 0x00ff00ff00ff00ff;
  word = ((word * 0x640001) >> 16) & 0x0000ffff0000ffff;
  return (word * 0x271000000001) >> 32;
}

/** The value of 1 to 16 digits. */
export function wholeValueOf(at: usize, count: u32): u64 {
  return count <= 8 ? valueOf(at, count) : valueOf(at, count - 8) * 100_000_000 + valueOf(at + count - 8, 8);
}

/** Takes up to 16 digits. Whatever follows refuses a seventeenth. */
function addDigits(at: usize): usize {
  const count = digitsAt(at);
  if (count === 0) return at;
  digits = digits * wholePowerOfTen(count) + wholeValueOf(at, count);
  return at + count;
}

/** The number may stand in quotes. */
export function readNumber(at: usize): usize {
  const isQuoted = byteAt(at) === 0x22;
  at += usize(isQuoted);
  isNegative = byteAt(at) === 0x2d;
  const first = at + usize(isNegative);
  digits = 0;
  fractionLength = 0;
  at = addDigits(first);
  const wholeLength = u32(at - first);
  if (wholeLength === 0 || (wholeLength > 1 && byteAt(first) === 0x30)) return refused;
  if (byteAt(at) === 0x2e /* . */) {
    const fraction = at + 1;
    at = addDigits(fraction);
    if ((fractionLength = u32(at - fraction)) === 0) return refused;
  }
  if (wholeLength + fractionLength > mostDigits) return refused;
  if (isQuoted) return byteAt(at) === 0x22 ? at + 1 : refused;
  return (byteAt(at) | 0x20) === 0x65 /* e */ ? refused : at;
}
