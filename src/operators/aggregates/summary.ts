import type { Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import type { RowContext } from '../operator.js';
import type { Accumulator } from './accumulator.js';
import type { Cells, Sized } from './cells.js';

/** The state of an aggregate that grows with its input: a set or a sketch. */
export interface Summary extends Sized {
  add(value: Value, context: RowContext): void;
  retract?(value: Value, context: RowContext): void;
  merge(other: this): void;
  write(output: ByteWriter): void;
  mergeWritten(input: ByteReader): void;
}

/** Keeps one Summary for each key, and accounts for its memory. */
export class SummaryAccumulator<Kind extends Summary> implements Accumulator {
  readonly width = 1;
  readonly handles = [0];

  constructor(
    private readonly cells: Cells,
    private readonly create: () => Kind,
    private readonly finish: (summary: Kind) => Value,
  ) {}

  add(at: number, value: Value, context: RowContext): void {
    const summary = this.open(at);
    summary.add(value, context);
    this.close(summary);
  }

  retract(at: number, value: Value, context: RowContext): void {
    const summary = this.open(at);
    (summary as Required<Summary>).retract(value, context);
    this.close(summary);
  }

  merge(at: number, from: number): void {
    const other = this.cells.object<Kind>(from);
    if (other === undefined) return;
    const summary = this.open(at);
    summary.merge(other);
    this.close(summary);
  }

  write(at: number, output: ByteWriter): void {
    (this.cells.object<Kind>(at) ?? this.create()).write(output);
  }

  mergeWritten(at: number, input: ByteReader): void {
    const summary = this.open(at);
    summary.mergeWritten(input);
    this.close(summary);
  }

  result(at: number): Value {
    return this.finish(this.cells.object<Kind>(at) ?? this.create());
  }

  /** Takes a summary out of the memory count while it changes. */
  private open(at: number): Kind {
    const summary = this.cells.object<Kind>(at) ?? this.cells.setObject(at, this.create());
    this.cells.objectBytes -= summary.bytes;
    return summary;
  }

  private close(summary: Kind): void {
    this.cells.objectBytes += summary.bytes;
  }
}
