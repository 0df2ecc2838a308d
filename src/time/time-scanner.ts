import { millisPerHour, millisPerMinute, millisPerSecond } from './instant.js';
import { powersOfTen } from './timestamps.js';
import { largestOffset } from './zones.js';

export const SPACE = 0x20;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const ZERO = 0x30;
export const COLON = 0x3a;
const LOWER_Z = 0x7a;
const lowerCaseBit = 0x20;

/** No spelling of a time is longer. */
const longestTimeText = 512;

const encoder = new TextEncoder();

/** A position in the UTF-8 bytes of a time. Strings are copied into bytes, so that each grammar is written once. */
export class TimeScanner {
  // A Buffer, like fetched bytes, so that reads of `bytes` meet only one kind of array.
  private readonly scratch: Uint8Array = Buffer.alloc((longestTimeText + 1) * 3);
  bytes = this.scratch;
  position = 0;
  end = 0;

  /** Surrounding white space is left out. */
  overBytes(bytes: Uint8Array, start: number, end: number): this {
    while (start < end && bytes[start] <= SPACE) start++;
    while (end > start && bytes[end - 1] <= SPACE) end--;
    this.bytes = bytes;
    this.position = start;
    this.end = end;
    return this;
  }

  overText(text: string): this {
    const { scratch } = this;
    if (text.length > longestTimeText) text = text.trim().slice(0, longestTimeText + 1);
    let length = 0;
    for (let code; length < text.length && (code = text.charCodeAt(length)) < 0x80; length++) scratch[length] = code;
    if (length < text.length) length = encoder.encodeInto(text, scratch).written;
    return this.overBytes(scratch, 0, length);
  }

  get isAtEnd(): boolean {
    return this.position >= this.end;
  }

  get isTooLong(): boolean {
    return this.end - this.position > longestTimeText;
  }

  /** The next byte, or -1 at the end. */
  peek(): number {
    return this.position < this.end ? this.bytes[this.position] : -1;
  }

  take(byte: number): boolean {
    if (this.position >= this.end || this.bytes[this.position] !== byte) return false;
    this.position++;
    return true;
  }

  /** Takes a word of lower-case ASCII letters, in whatever case it is written. */
  takeWord(word: string): boolean {
    const { bytes, position } = this;
    if (position + word.length > this.end) return false;
    for (let i = 0; i < word.length; i++) {
      const byte = bytes[position + i];
      if ((byte >= 0x41 && byte <= 0x5a ? byte | lowerCaseBit : byte) !== word.charCodeAt(i)) return false;
    }
    this.position += word.length;
    return true;
  }

  skipSpaces(): void {
    while (this.peek() === SPACE) this.position++;
  }

  digitsAhead(): number {
    const { bytes, position, end } = this;
    let after = position;
    while (after < end && (bytes[after] - ZERO) >>> 0 <= 9) after++;
    return after - position;
  }

  /** Takes as many digits as it may. With too few it takes none and returns -1. */
  number(fewestDigits: number, mostDigits: number): number {
    const { bytes, position } = this;
    const limit = Math.min(this.end, position + mostDigits);
    let value = 0;
    let after = position;
    for (let digit; after < limit && (digit = bytes[after] - ZERO) >>> 0 <= 9; after++) value = value * 10 + digit;
    if (after - position < fewestDigits) return -1;
    this.position = after;
    return value;
  }

  /** The digits after a decimal point, in billionths; further digits are cut. -1 if there is no digit. */
  fraction(): number {
    const start = this.position;
    const digits = this.number(1, 9);
    if (digits < 0) return -1;
    const billionths = digits * powersOfTen[9 - (this.position - start)];
    if (this.position - start === 9) this.position += this.digitsAhead();
    return billionths;
  }

  /** `Z`, `+08`, `+0800`, `+08:00` or `+08:00:30`, also behind `UTC` or `GMT`, in milliseconds. NaN if there is none. */
  offset(): number {
    if ((this.peek() | lowerCaseBit) !== LOWER_Z) return this.signedOffset();
    this.position++;
    return 0;
  }

  private signedOffset(): number {
    const start = this.position;
    const isNamed = this.peek() > MINUS && (this.takeWord('utc') || this.takeWord('gmt'));
    const afterName = this.position;
    const sign = this.take(PLUS) ? 1 : this.take(MINUS) ? -1 : 0;
    const hours = sign === 0 ? -1 : this.number(isNamed ? 1 : 2, 2);
    if (hours < 0) {
      this.position = afterName;
      return isNamed ? 0 : NaN;
    }
    const hasColons = this.peek() === COLON;
    const minutes = this.offsetPart(hasColons);
    const seconds = this.offsetPart(hasColons);
    const size = hours * millisPerHour + minutes * millisPerMinute + seconds * millisPerSecond;
    if (minutes < 60 && seconds < 60 && size <= largestOffset) return sign < 0 ? 0 - size : size;
    this.position = start;
    return NaN;
  }

  private offsetPart(hasColon: boolean): number {
    const start = this.position;
    const value = hasColon && !this.take(COLON) ? -1 : this.number(2, 2);
    if (value < 0) this.position = start;
    return Math.max(value, 0);
  }
}

/** Reading a time is synchronous and never nests, so one scanner serves them all. */
export const scanner = new TimeScanner();
