import { integerOf, type Integer } from '../../expressions/value.js';
import { BadValueError } from '../../support/errors.js';
import { ByteCursor } from '../bytes/byte-cursor.js';
import { checkedString } from '../bytes/string-cache.js';
import { deepestNesting, nestedTooDeeply } from '../limits.js';

/** An item of type null takes no bytes, so a record's length alone does not bound its items. */
const itemsWithoutBytes = 100_000;

export function invalidAvro(why: string): BadValueError {
  return new BadValueError('undecodable', `not valid Avro for its schema: ${why}`);
}

const cutOff = (): BadValueError => invalidAvro('the record ends too soon');

/** Reads the pieces of Avro's binary encoding. It never goes past the record's end. */
export class AvroCursor extends ByteCursor {
  private depth = 0;
  private itemsLeft = 0;

  override open(bytes: Buffer, start: number, end: number): void {
    super.open(bytes, start, end);
    this.depth = 0;
    this.itemsLeft = end - start + itemsWithoutBytes;
  }

  /** Moves over `length` bytes, and gives where they start. */
  take(length: number): number {
    const { position } = this;
    if (length > this.end - position) throw cutOff();
    this.position = position + length;
    return position;
  }

  /** An int or a long: zigzag, seven bits to the byte, the lowest first. */
  integer(): Integer {
    const { bytes, end } = this;
    let { position } = this;
    let low = 0;
    for (let shift = 0; shift < 28; shift += 7) {
      if (position >= end) throw cutOff();
      const byte = bytes[position++];
      low |= (byte & 0x7f) << shift;
      if (byte < 0x80) {
        this.position = position;
        return (low >> 1) ^ (0 - (low & 1));
      }
    }
    for (let high = 0, shift = 0; shift < 28 && position < end; shift += 7) {
      const byte = bytes[position++];
      high |= (byte & 0x7f) << shift;
      if (byte >= 0x80) continue;
      if (high >= 2 ** 25) break;
      this.position = position;
      const half = high * 2 ** 27 + (low >> 1);
      return (low & 1) === 0 ? half : -half - 1;
    }
    return this.largeInteger();
  }

  skipInteger(): void {
    const { bytes, end } = this;
    let { position } = this;
    do if (position >= end) throw cutOff();
    while (bytes[position++] >= 0x80);
    this.position = position;
  }

  length(): number {
    const length = this.integer();
    if (typeof length !== 'number' || length < 0) throw invalidAvro(`a length is ${length}`);
    return length;
  }

  /** The index of a union's branch or an enum's symbol. */
  choice(count: number): number {
    const index = this.integer();
    if (typeof index !== 'number' || index < 0 || index >= count)
      throw invalidAvro(`it makes choice ${index} of ${count}`);
    return index;
  }

  boolean(): boolean {
    const byte = this.bytes[this.take(1)];
    if (byte > 1) throw invalidAvro(`a boolean is ${byte}`);
    return byte === 1;
  }

  string(): string {
    const start = this.take(this.length());
    const text = checkedString(this.bytes, this.view, start, this.position);
    if (text === undefined) throw invalidAvro('a string is not UTF-8');
    return text;
  }

  /** Calls `readItem` at each item of an array or entry of a map. */
  eachItem(readItem: () => void): void {
    this.descend();
    for (let count = Number(this.integer()); count !== 0; count = Number(this.integer())) {
      // A negative count is followed by the block's size in bytes.
      if (count < 0) this.skipInteger();
      if (Math.abs(count) > this.itemsLeft) throw cutOff();
      this.itemsLeft -= Math.abs(count);
      for (let left = Math.abs(count); left > 0; left--) readItem();
    }
    this.ascend();
  }

  /** Runs each step from the same place, for a value that several columns want. */
  repeatedly<Argument>(steps: readonly ((argument: Argument) => void)[], argument: Argument): void {
    const { position, itemsLeft } = this;
    for (const step of steps) {
      this.position = position;
      this.itemsLeft = itemsLeft;
      step(argument);
    }
  }

  descend(): void {
    if (++this.depth > deepestNesting) throw nestedTooDeeply();
  }

  ascend(): void {
    this.depth--;
  }

  private largeInteger(): Integer {
    let zigzag = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.bytes[this.take(1)];
      zigzag |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80 && zigzag >> 64n === 0n) return integerOf((zigzag >> 1n) ^ -(zigzag & 1n));
      if (byte < 0x80) break;
    }
    throw invalidAvro('a number has more than 64 bits');
  }
}
