import type { DataType } from '../../expressions/data-type.js';
import type { AggregateCall } from '../../expressions/expression.js';
import type { Integer, Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { readValue, writeValue } from '../value-codec.js';
import type { Accumulator } from './accumulator.js';
import type { Cells } from './cells.js';
import { addToTotal, floatAs, fractionAs, negated, scaleOf, totalOf, totalWidth } from './exact-numbers.js';

export function divisorOf({ name }: AggregateCall, count: number): number {
  return name === 'VAR_SAMP' || name === 'STDDEV_SAMP' ? count - 1 : count;
}

export function isDeviation({ name }: AggregateCall): boolean {
  return name === 'STDDEV_POP' || name === 'STDDEV_SAMP';
}

function squareOf(value: Integer): Integer {
  return typeof value === 'number' && value * value <= Number.MAX_SAFE_INTEGER ? value * value : BigInt(value) ** 2n;
}

function squareRoot(value: bigint): bigint {
  if (value < 2n) return value;
  let root = 1n << BigInt(Math.ceil(value.toString(2).length / 2));
  for (let next = (root + value / root) >> 1n; next < root; next = (root + value / root) >> 1n) root = next;
  return root;
}

/** More digits than any result type holds. */
const rootUnit = 10n ** 60n;
const sumCell = 1;
const squaresCell = sumCell + totalWidth;

/** Variance and deviation of integers and decimals, from the exact count, sum and sum of squares. */
export class ExactVariance implements Accumulator {
  readonly width = squaresCell + totalWidth;
  readonly handles = [sumCell + 1, squaresCell + 1];
  private readonly divide: (numerator: bigint, denominator: bigint) => Value;

  constructor(
    private readonly cells: Cells,
    private readonly call: AggregateCall,
    private readonly input: DataType,
  ) {
    this.divide = fractionAs(call.name, call.type);
  }

  add(at: number, value: Value): void {
    this.include(at, 1, value as Integer, squareOf(value as Integer));
  }

  retract(at: number, value: Value): void {
    this.include(at, -1, negated(value as Integer), negated(squareOf(value as Integer)));
  }

  merge(at: number, from: number): void {
    const { cells } = this;
    this.include(at, cells.numbers[from], totalOf(cells, from + sumCell), totalOf(cells, from + squaresCell));
  }

  write(at: number, output: ByteWriter): void {
    this.cells.writeCount(at, output);
    writeValue(output, totalOf(this.cells, at + sumCell));
    writeValue(output, totalOf(this.cells, at + squaresCell));
  }

  mergeWritten(at: number, input: ByteReader): void {
    this.include(at, this.cells.readCount(input), readValue(input) as Integer, readValue(input) as Integer);
  }

  result(at: number): Value {
    const count = this.cells.numbers[at];
    const divisor = divisorOf(this.call, count);
    if (divisor <= 0) return null;
    const sum = BigInt(totalOf(this.cells, at + sumCell));
    const numerator = BigInt(count) * BigInt(totalOf(this.cells, at + squaresCell)) - sum * sum;
    const denominator = BigInt(count) * BigInt(divisor) * 100n ** BigInt(scaleOf(this.input));
    if (!isDeviation(this.call)) return this.divide(numerator, denominator);
    return this.divide(squareRoot((numerator * rootUnit * rootUnit) / denominator), rootUnit);
  }

  private include(at: number, count: number, sum: Integer, squares: Integer): void {
    this.cells.numbers[at] += count;
    addToTotal(this.cells, at + sumCell, sum);
    addToTotal(this.cells, at + squaresCell, squares);
  }
}

/** The cells are the count, the mean and the squared distances from it: a sum of squares would cancel out the digits. */
export class FloatingVariance implements Accumulator {
  readonly width = 3;
  readonly handles = [];

  constructor(
    private readonly cells: Cells,
    private readonly call: AggregateCall,
  ) {}

  add(at: number, value: Value): void {
    this.include(at, 1, value as number, 0);
  }

  merge(at: number, from: number): void {
    const { numbers } = this.cells;
    this.include(at, numbers[from], numbers[from + 1], numbers[from + 2]);
  }

  write(at: number, output: ByteWriter): void {
    output.unsigned(this.cells.numbers[at]);
    output.double(this.cells.numbers[at + 1]);
    output.double(this.cells.numbers[at + 2]);
  }

  mergeWritten(at: number, input: ByteReader): void {
    this.include(at, input.unsigned(), input.double(), input.double());
  }

  result(at: number): Value {
    const divisor = divisorOf(this.call, this.cells.numbers[at]);
    if (divisor <= 0) return null;
    const variance = this.cells.numbers[at + 2] / divisor;
    return floatAs(this.call.type, isDeviation(this.call) ? Math.sqrt(variance) : variance);
  }

  private include(at: number, count: number, mean: number, distances: number): void {
    if (count === 0) return;
    const { numbers } = this.cells;
    const share = count / (numbers[at] + count);
    const shift = mean - numbers[at + 1];
    numbers[at + 2] += distances + shift * numbers[at] * share * shift;
    numbers[at + 1] += shift * share;
    numbers[at] += count;
  }
}
