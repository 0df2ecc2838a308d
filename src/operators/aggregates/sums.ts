import type { DataType } from '../../expressions/data-type.js';
import type { AggregateCall } from '../../expressions/expression.js';
import type { Integer, Value } from '../../expressions/value.js';
import type { Selection } from '../../expressions/vector.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { readValue, writeValue } from '../value-codec.js';
import type { Accumulator } from './accumulator.js';
import type { Cells } from './cells.js';
import { addToTotal, floatAs, fractionAs, negated, rangeCheck, scaleOf, totalOf, totalWidth } from './exact-numbers.js';

export class Count implements Accumulator {
  readonly width = 1;
  readonly handles = [];

  constructor(private readonly cells: Cells) {}

  add(at: number): void {
    this.cells.numbers[at]++;
  }

  retract(at: number): void {
    this.cells.numbers[at]--;
  }

  merge(at: number, from: number): void {
    this.cells.numbers[at] += this.cells.numbers[from];
  }

  write(at: number, output: ByteWriter): void {
    this.cells.writeCount(at, output);
  }

  mergeWritten(at: number, input: ByteReader): void {
    this.cells.numbers[at] += this.cells.readCount(input);
  }

  result(at: number): Value {
    return this.cells.numbers[at];
  }
}

/** SUM and AVG of integers and decimals. The cells are the count and then the total. */
export class ExactSum implements Accumulator {
  readonly width = 1 + totalWidth;
  readonly handles = [2];
  private readonly finish: (total: Integer, count: number) => Value;

  constructor(
    private readonly cells: Cells,
    { name, type }: AggregateCall,
    input: DataType,
  ) {
    const divide = fractionAs(name, type);
    const unit = 10n ** BigInt(scaleOf(input));
    if (name === 'AVG') this.finish = (total, count) => divide(BigInt(total), BigInt(count) * unit);
    else if (scaleOf(type) === scaleOf(input)) this.finish = rangeCheck(name, type);
    else this.finish = (total) => divide(BigInt(total), unit);
  }

  add(at: number, value: Value): void {
    this.cells.numbers[at]++;
    addToTotal(this.cells, at + 1, value as Integer);
  }

  retract(at: number, value: Value): void {
    this.cells.numbers[at]--;
    addToTotal(this.cells, at + 1, negated(value as Integer));
  }

  addNumbers(ats: Int32Array, offset: number, values: Float64Array, { records, count }: Selection): void {
    const { numbers } = this.cells;
    for (let i = 0; i < count; i++) {
      const at = ats[i] + offset;
      const value = values[records[i]];
      const sum = numbers[at + 1] + value;
      if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) {
        numbers[at]++;
        numbers[at + 1] = sum;
      } else if (!Number.isNaN(value)) this.add(at, value);
    }
  }

  merge(at: number, from: number): void {
    this.cells.numbers[at] += this.cells.numbers[from];
    addToTotal(this.cells, at + 1, totalOf(this.cells, from + 1));
  }

  write(at: number, output: ByteWriter): void {
    this.cells.writeCount(at, output);
    writeValue(output, totalOf(this.cells, at + 1));
  }

  mergeWritten(at: number, input: ByteReader): void {
    this.cells.numbers[at] += this.cells.readCount(input);
    addToTotal(this.cells, at + 1, readValue(input) as Integer);
  }

  result(at: number): Value {
    const count = this.cells.numbers[at];
    return count === 0 ? null : this.finish(totalOf(this.cells, at + 1), count);
  }
}

/** SUM and AVG of FLOAT and DOUBLE. The cells are the count and the sum. */
export class FloatingSum implements Accumulator {
  readonly width = 2;
  readonly handles = [];

  constructor(
    private readonly cells: Cells,
    private readonly call: AggregateCall,
  ) {}

  add(at: number, value: Value): void {
    this.include(at, 1, value as number);
  }

  merge(at: number, from: number): void {
    this.include(at, this.cells.numbers[from], this.cells.numbers[from + 1]);
  }

  write(at: number, output: ByteWriter): void {
    output.unsigned(this.cells.numbers[at]);
    output.double(this.cells.numbers[at + 1]);
  }

  mergeWritten(at: number, input: ByteReader): void {
    this.include(at, input.unsigned(), input.double());
  }

  result(at: number): Value {
    const count = this.cells.numbers[at];
    if (count === 0) return null;
    return floatAs(this.call.type, this.cells.numbers[at + 1] / (this.call.name === 'AVG' ? count : 1));
  }

  private include(at: number, count: number, sum: number): void {
    this.cells.numbers[at] += count;
    this.cells.numbers[at + 1] += sum;
  }
}
