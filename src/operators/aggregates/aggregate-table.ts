import type { AggregateCall } from '../../expressions/expression.js';
import type { Row } from '../../expressions/value.js';
import type { Selection, Vector } from '../../expressions/vector.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import type { RowContext } from '../operator.js';
import { addBlockToAll, addToAll, type BlockAdder, type RowAdder } from '../unrolled.js';
import type { Accumulator } from './accumulator.js';
import { createAccumulator } from './accumulators.js';
import { Cells } from './cells.js';

/** A query's aggregates for many keys. Each key has a slot; in a cleared table, slots are handed out as 0, 1, 2… */
export class AggregateTable {
  private readonly cells = new Cells();
  private readonly accumulators: Accumulator[];
  /** Where each accumulator's cells start within a slot. */
  private readonly offsets: number[] = [];
  private readonly handleOffsets: number[] = [];
  private readonly width: number;
  private readonly addRow: RowAdder;
  private readonly addRecords: BlockAdder;
  private slotCount = 0;
  private freeSlots: number[] = [];

  constructor(calls: readonly AggregateCall[]) {
    this.accumulators = calls.map((call) => createAccumulator(this.cells, call));
    let width = 0;
    for (const accumulator of this.accumulators) {
      this.offsets.push(width);
      this.handleOffsets.push(...accumulator.handles.map((handle) => width + handle));
      width += accumulator.width;
    }
    this.width = width;
    this.addRow = addToAll(this.accumulators, this.offsets);
    this.addRecords = addBlockToAll(this.accumulators, this.offsets);
  }

  get size(): number {
    return this.slotCount - this.freeSlots.length;
  }

  get bytes(): number {
    return 8 * this.width * this.size + this.cells.objectBytes;
  }

  allocate(): number {
    if (this.freeSlots.length > 0) return this.freeSlots.pop() as number;
    const { cells } = this;
    if ((this.slotCount + 1) * this.width > cells.numbers.length) {
      const larger = new Float64Array(Math.max(64 * this.width, 2 * cells.numbers.length));
      larger.set(cells.numbers);
      cells.numbers = larger;
    }
    return this.slotCount++;
  }

  /** For a table that releases no slot, and whose user numbers them. */
  allocateUpTo(size: number): void {
    while (this.slotCount < size) this.allocate();
  }

  release(slot: number): void {
    const at = slot * this.width;
    const { cells, handleOffsets } = this;
    for (let i = 0; i < handleOffsets.length; i++) cells.release(at + handleOffsets[i]);
    for (let i = 0; i < this.width; i++) cells.numbers[at + i] = 0;
    this.freeSlots.push(slot);
  }

  clear(): void {
    this.cells.numbers.fill(0, 0, this.slotCount * this.width);
    this.cells.releaseAll();
    this.slotCount = 0;
    this.freeSlots = [];
  }

  /** Adds one row, whose arguments stand in `operands` from `first` on. NULL arguments are ignored. */
  add(slot: number, operands: Row, first: number, context: RowContext): void {
    this.addRow(slot * this.width, operands, first, context);
  }

  /** As `add`, for each selected record and the slot in its place in `slots`, which it overwrites. */
  addBlock(slots: Int32Array, operands: readonly Vector[], first: number, selection: Selection): void {
    for (let i = 0; i < selection.count; i++) slots[i] *= this.width;
    this.addRecords(slots, operands, first, selection);
  }

  merge(slot: number, from: number): void {
    const { accumulators, offsets, width } = this;
    for (let i = 0; i < accumulators.length; i++) {
      accumulators[i].merge(slot * width + offsets[i], from * width + offsets[i]);
    }
  }

  write(slot: number, output: ByteWriter): void {
    const { accumulators, offsets, width } = this;
    for (let i = 0; i < accumulators.length; i++) accumulators[i].write(slot * width + offsets[i], output);
  }

  mergeWritten(slot: number, input: ByteReader): void {
    const { accumulators, offsets, width } = this;
    for (let i = 0; i < accumulators.length; i++) accumulators[i].mergeWritten(slot * width + offsets[i], input);
  }

  /** Puts the results in `row` from `first` on. */
  results(slot: number, row: Row, first: number): void {
    const { accumulators, offsets, width } = this;
    for (let i = 0; i < accumulators.length; i++) row[first + i] = accumulators[i].result(slot * width + offsets[i]);
  }
}
