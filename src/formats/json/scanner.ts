import { BadValueError, quote } from '../../support/errors.js';
import { ByteCursor } from '../bytes/byte-cursor.js';
import { cachedString } from '../bytes/string-cache.js';
import { endOfCharacter } from '../bytes/utf8.js';
import { deepestNesting, nestedTooDeeply } from '../limits.js';

const escapeLetters = new Set(Buffer.from('"\\/bfnrt'));

export type JsonKind = 'object' | 'array' | 'string' | 'number' | 'boolean' | 'null';

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

/** Walks JSON as RFC 8259 defines it, in UTF-8. Whatever it passes over, it has checked. */
export class JsonScanner extends ByteCursor {
  /** Moves past white space, and gives the byte there without taking it, or -1 at the end. */
  peek(): number {
    const { bytes, end } = this;
    for (let { position } = this; position < end; position++) {
      const byte = bytes[position];
      if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) {
        this.position = position;
        return byte;
      }
    }
    this.position = end;
    return -1;
  }

  /** What the next value is, if it is valid. */
  peekKind(): JsonKind {
    const byte = this.peek();
    if (byte === 0x22 /* " */) return 'string';
    if (byte === 0x7b /* { */) return 'object';
    if (byte === 0x5b /* [ */) return 'array';
    if (byte === 0x6e /* n */) return 'null';
    return byte === 0x74 /* t */ || byte === 0x66 /* f */ ? 'boolean' : 'number';
  }

  unexpected(expected: string): BadValueError {
    const { bytes, start, position, end } = this;
    const found =
      position >= end
        ? `the record ends${end - start === 1 ? '; a file needs one whole object on each line, as `jq -c` writes them' : ''}`
        : `found ${quote(bytes.toString('utf8', position, Math.min(end, position + 20)))}`;
    return new BadValueError(
      'undecodable',
      `not valid JSON: expected ${expected} at byte ${position - start + 1}, but ${found}`,
    );
  }

  expectEnd(): void {
    if (this.peek() !== -1) throw this.unexpected('the end of the record');
  }

  /** Takes the `{` or `[` at the position. False, with `closer` taken too, if there is nothing inside. */
  enter(closer: number): boolean {
    this.position++;
    if (this.peek() !== closer) return true;
    this.position++;
    return false;
  }

  /** Takes what follows a member or an element. True after a comma, and false after `closer`. */
  hasMore(closer: number): boolean {
    const byte = this.peek();
    if (byte !== 0x2c /* , */ && byte !== closer) throw this.unexpected(`"," or "${String.fromCharCode(closer)}"`);
    this.position++;
    return byte !== closer;
  }

  /** Takes a member's name and its colon. */
  readKey(): string {
    this.expectKey();
    const key = this.readString();
    this.skipColon();
    return key;
  }

  /** Takes the string at the position. */
  readString(): string {
    const opening = this.position;
    const hasEscapes = this.skipString();
    if (hasEscapes) return JSON.parse(this.bytes.toString('utf8', opening, this.position)) as string;
    return cachedString(this.bytes, this.view, opening + 1, this.position - 1);
  }

  /** Takes the next value, and gives it as it was written. */
  readSource(): string {
    this.peek();
    const { position } = this;
    this.skipValue(0);
    return cachedString(this.bytes, this.view, position, this.position);
  }

  /** Takes the object at the position, and gives where each value starts. Of two equal names the last counts. */
  locateMembers(depth = 0): Map<string, number> {
    const starts = new Map<string, number>();
    for (let more = this.enter(0x7d); more; more = this.hasMore(0x7d)) {
      starts.set(this.readKey(), this.position);
      this.skipValue(depth + 1);
    }
    return starts;
  }

  /** Takes the next value, which lies inside `depth` objects and arrays. */
  skipValue(depth: number): void {
    const byte = this.peek();
    if (byte === 0x22 /* " */) this.skipString();
    else if (isDigit(byte) || byte === 0x2d /* - */) this.skipNumber();
    else if (byte === 0x7b /* { */ || byte === 0x5b /* [ */) this.skipContainer(byte + 2, depth + 1);
    else this.skipWord(byte === 0x74 /* t */ ? 'true' : byte === 0x66 /* f */ ? 'false' : 'null');
  }

  /** Takes the string at the position, and tells whether it has escapes. */
  skipString(): boolean {
    const { bytes, end } = this;
    let hasEscapes = false;
    let position = this.position + 1;
    while (position < end) {
      const byte = bytes[position];
      if (byte === 0x22 /* " */) {
        this.position = position + 1;
        return hasEscapes;
      }
      if (byte < 0x20) break;
      if (byte === 0x5c /* \ */) {
        hasEscapes = true;
        position = this.endOfEscape(position);
      } else position = byte < 0x80 ? position + 1 : this.endOfNonAscii(position);
    }
    this.position = position;
    throw this.unexpected('a closing quote');
  }

  private expectKey(): void {
    const byte = this.peek();
    if (byte === 0x22 /* " */) return;
    if (byte !== -1 || this.bytes.toString('latin1', this.start, this.end).trim() !== '{') {
      throw this.unexpected('a name in double quotes');
    }
    const hint = 'if objects are spread over several lines, jq -c . puts each on one';
    throw new BadValueError('undecodable', `not valid JSON: the record is only "{"; ${hint}`);
  }

  private skipColon(): void {
    if (this.peek() !== 0x3a /* : */) throw this.unexpected('":"');
    this.position++;
  }

  private skipContainer(closer: number, depth: number): void {
    if (depth > deepestNesting) throw nestedTooDeeply();
    for (let more = this.enter(closer); more; more = this.hasMore(closer)) {
      if (closer === 0x7d /* } */) {
        this.expectKey();
        this.skipString();
        this.skipColon();
      }
      this.skipValue(depth);
    }
  }

  private skipWord(word: string): void {
    const { bytes, position, end } = this;
    for (let i = 0; i < word.length; i++) {
      if (position + i >= end || bytes[position + i] !== word.charCodeAt(i)) throw this.unexpected('a value');
    }
    this.position += word.length;
  }

  private skipNumber(): void {
    this.accept(0x2d /* - */);
    if (!this.accept(0x30 /* 0 */)) this.skipDigits();
    if (this.accept(0x2e /* . */)) this.skipDigits();
    if (this.accept(0x65 /* e */) || this.accept(0x45 /* E */)) {
      if (!this.accept(0x2b /* + */)) this.accept(0x2d /* - */);
      this.skipDigits();
    }
  }

  private accept(byte: number): boolean {
    if (this.position >= this.end || this.bytes[this.position] !== byte) return false;
    this.position++;
    return true;
  }

  private skipDigits(): void {
    const { bytes, end } = this;
    let { position } = this;
    while (position < end && isDigit(bytes[position])) position++;
    if (position === this.position) throw this.unexpected('a digit');
    this.position = position;
  }

  private endOfEscape(position: number): number {
    const { bytes, end } = this;
    if (position + 2 <= end && escapeLetters.has(bytes[position + 1])) return position + 2;
    const isUnicode = position + 6 <= end && bytes[position + 1] === 0x75; /* u */
    if (isUnicode && isHex(bytes, position + 2, position + 6)) return position + 6;
    this.position = position;
    throw this.unexpected('an escape such as \\n or \\u00e9');
  }

  private endOfNonAscii(position: number): number {
    const next = endOfCharacter(this.bytes, position, this.end);
    if (next >= 0) return next;
    throw new BadValueError(
      'undecodable',
      `not valid JSON: byte ${position - this.start + 1} is not UTF-8; a file in another encoding needs \`encoding\``,
    );
  }
}

function isHex(bytes: Buffer, start: number, end: number): boolean {
  for (let position = start; position < end; position++) {
    const lowerCase = bytes[position] | 0x20;
    if (!isDigit(bytes[position]) && (lowerCase < 0x61 /* a */ || lowerCase > 0x66) /* f */) return false;
  }
  return true;
}
