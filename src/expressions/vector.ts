/** A vector is one column's values for a block of records. A loop over one is short enough for the engine to inline whole. */
import { blockSize } from '../support/block-limits.js';
import type { Value } from './value.js';

export interface Vector {
  at(record: number): Value;
}

export interface WritableVector extends Vector {
  /** False for a value that it cannot hold. */
  set(record: number, value: Value): boolean;
}

/** Holds numbers without making an object of each. NaN stands for NULL. */
export class NumberVector implements WritableVector {
  constructor(readonly numbers: Float64Array = new Float64Array(blockSize)) {}

  at(record: number): Value {
    const number = this.numbers[record];
    return Number.isNaN(number) ? null : number;
  }

  set(record: number, value: Value): boolean {
    this.numbers[record] = typeof value === 'number' ? value : NaN;
    return value === null || !Number.isNaN(this.numbers[record]);
  }
}

export interface Dictionary {
  /** A code keeps its value for as long as this stays the same. */
  readonly generation: number;
  decode(code: number): Value;
}

/** Holds a small number for each value, so that a value seen before is known without reading it. NaN stands for NULL. */
export class CodedVector implements Vector {
  constructor(
    readonly codes: Float64Array,
    readonly dictionary: Dictionary,
  ) {}

  at(record: number): Value {
    const code = this.codes[record];
    return Number.isNaN(code) ? null : this.dictionary.decode(code | 0);
  }
}

export class ValueVector implements WritableVector {
  private readonly values: Value[];

  constructor(initial: Value = null) {
    this.values = Array.from({ length: blockSize }, () => initial);
  }

  at(record: number): Value {
    return this.values[record];
  }

  set(record: number, value: Value): boolean {
    this.values[record] = value;
    return true;
  }
}

/** Some of a block's records, in order. */
export class Selection {
  readonly records = new Int32Array(blockSize);
  count = 0;
}
