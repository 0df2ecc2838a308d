import type { DataType } from '../../expressions/data-type.js';
import type { Row, Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { NumberCounts } from '../collections/number-counts.js';
import type { RowContext } from '../operator.js';
import { isComposite, keyOf, readValue, valuesOfKey, writeNumber, writeValue, type Key } from '../value-codec.js';
import { bytesOf } from './cells.js';
import type { Summary } from './summary.js';

/** How values are held, so that equal ones meet. */
export interface Members {
  readonly of: (value: Value, context: RowContext) => Value;
  readonly valueOf: (member: Value) => Value;
}

const plainMembers: Members = { of: (value) => value, valueOf: (member) => member };
const compositeMembers: Members = { of: (value) => keyOf([value]), valueOf: (key) => valuesOfKey(key as Key)[0] };

export function asMembers(type: DataType): Members {
  return isComposite(type) ? compositeMembers : plainMembers;
}

const orderLength = 5;

/** Each value behind its row's place in the order: by event time, source and partition, offset, and row of the record. */
export const byTime = {
  of: (value: Value, { time, nanos, stream, offset, ordinal }: RowContext): Value =>
    keyOf([time, nanos, stream, offset, ordinal, value]),
  valueOf: (key: Value): Value => valuesOfKey(key as Key),
  valueIn: (placed: Value): Value => (placed as Row | null)?.[orderLength] ?? null,
  compare(a: Value, b: Value): number {
    for (let i = 0; i < orderLength; i++) {
      const [left, right] = [(a as number[])[i], (b as number[])[i]];
      if (left !== right) return left < right ? -1 : 1;
    }
    return 0;
  },
};

type Order = (a: Value, b: Value) => number;

const bytesPerMember = 40;

/** How often each value is there. In a partial total a count can be negative. */
export class ValueCounts implements Summary {
  bytes = 250;
  private numbers: NumberCounts | undefined = undefined;
  private others: Map<Value, number> | undefined = undefined;
  /** Known from when it is asked for until it is taken back, so that most changes cost no search. */
  private best: { readonly order: Order; member: Value; value: Value } | undefined = undefined;

  constructor(private readonly members: Members) {}

  /** How many different values there are. */
  get size(): number {
    return (this.numbers?.size ?? 0) + (this.others?.size ?? 0);
  }

  /** In no particular order. */
  values(withRepeats: boolean): Value[] {
    const values: Value[] = [];
    this.forEach((count, member) => {
      const value = this.members.valueOf(member);
      for (let left = withRepeats ? count : 1; left > 0; left--) values.push(value);
    });
    return values;
  }

  /** The order must be the same each time. */
  greatest(order: Order): Value {
    if (this.best === undefined) {
      this.best = { order, member: null, value: null };
      this.forEach((_, member) => this.offer(member));
    }
    return this.best.value;
  }

  add(value: Value, context: RowContext): void {
    this.count(this.members.of(value, context), 1);
  }

  retract(value: Value, context: RowContext): void {
    this.count(this.members.of(value, context), -1);
  }

  merge(other: this): void {
    other.forEach((count, member) => this.count(member, count));
  }

  write(output: ByteWriter): void {
    output.unsigned(this.size);
    this.forEach((count, member) => {
      writeValue(output, member);
      writeNumber(output, count);
    });
  }

  mergeWritten(input: ByteReader): void {
    for (let left = input.unsigned(); left > 0; left--) this.count(readValue(input), readValue(input) as number);
  }

  private forEach(visit: (count: number, member: Value) => void): void {
    this.numbers?.forEach(visit);
    this.others?.forEach(visit);
  }

  private count(member: Value, change: number): void {
    const isNumber = typeof member === 'number' && !Number.isNaN(member);
    const before = isNumber
      ? (this.numbers ??= new NumberCounts()).add(member, change)
      : this.countOther(member, change);
    if (before === 0) {
      this.bytes += bytesPerMember + bytesOf(member);
      this.offer(member);
    } else if (before + change === 0) {
      this.bytes -= bytesPerMember + bytesOf(member);
      if (this.best !== undefined && (this.best.member === member || Object.is(this.best.member, member)))
        this.best = undefined;
    }
  }

  /** Gives the count that the member had before. */
  private countOther(member: Value, change: number): number {
    const others = (this.others ??= new Map<Value, number>());
    const before = others.get(member) ?? 0;
    if (before + change === 0) others.delete(member);
    else others.set(member, before + change);
    return before;
  }

  private offer(member: Value): void {
    const { best } = this;
    if (best === undefined) return;
    const value = this.members.valueOf(member);
    if (best.value !== null && best.order(value, best.value) <= 0) return;
    best.member = member;
    best.value = value;
  }
}
