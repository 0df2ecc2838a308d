import type { Value } from '../../expressions/value.js';
import type { Selection } from '../../expressions/vector.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import type { RowContext } from '../operator.js';

/**
 * One aggregate function, working on its own cells from `at` on. Zeroed cells are its empty state. Adding and merging
 * give the same result in any order, apart from the last digits of floating-point sums.
 */
export interface Accumulator {
  readonly width: number;
  /** Which of its cells may hold a handle. */
  readonly handles: readonly number[];
  /** The value is never NULL. */
  add(at: number, value: Value, context: RowContext): void;
  /** Takes back a value that was added, here or in what this is merged with. Present where the cells are signed. */
  retract?(at: number, value: Value, context: RowContext): void;
  /** A quicker `add` for a vector of numbers, where NaN is NULL. The nth selected record's cells start at `ats[n] + offset`. */
  addNumbers?(ats: Int32Array, offset: number, values: Float64Array, selection: Selection): void;
  merge(at: number, from: number): void;
  write(at: number, output: ByteWriter): void;
  mergeWritten(at: number, input: ByteReader): void;
  /** Throws a BadValueError if the result does not fit its type. */
  result(at: number): Value;
}
