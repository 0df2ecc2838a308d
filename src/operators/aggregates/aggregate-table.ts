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
import { Count } from './sums.js';

/** A query's aggregates for many keys. Each key has a slot; in a cleared table, slots are handed out as 0, 1, 2… */
export class AggregateTable {
  /** Set it while `mergeWritten` is given what an earlier plan wrote, which had only so many aggregates. */
  writtenCount: number | undefined = undefined;
  private readonly cells: Cells;
  /** Where rows are taken back, a count of the rows follows those of the calls. */
  private readonly accumulators: Accumulator[];
  /** Where each accumulator's cells start within a slot. */
  private readonly offsets: number[] = [];
  private readonly handleOffsets: number[] = [];
  private readonly width: number;
  private readonly addRow: RowAdder;
  private readonly retractRow: RowAdder | undefined;
  private readonly addRecords: BlockAdder;
  private slotCount = 0;
  private freeSlots: number[] = [];

  constructor(
    private readonly calls: readonly AggregateCall[],
    retracts = false,
  ) {
    this.cells = new Cells(retracts);
    const ofCalls = calls.map((call) => createAccumulator(this.cells, call));
    this.accumulators = retracts ? [...ofCalls, new Count(this.cells)] : ofCalls;
    let width = 0;
    for (const accumulator of this.accumulators) {
      this.offsets.push(width);
      this.handleOffsets.push(...accumulator.handles.map((handle) => width + handle));
      width += accumulator.width;
    }
    this.width = width;
    this.addRow = addToAll(ofCalls, this.offsets);
    this.retractRow = retracts ? addToAll(ofCalls, this.offsets, 'retract') : undefined;
    this.addRecords = addBlockToAll(ofCalls, this.offsets);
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
    this.reset(slot);
    this.freeSlots.push(slot);
  }

  /** Empties the slot. */
  reset(slot: number): void {
    const at = slot * this.width;
    const { cells, handleOffsets } = this;
    for (let i = 0; i < handleOffsets.length; i++) cells.release(at + handleOffsets[i]);
    for (let i = 0; i < this.width; i++) cells.numbers[at + i] = 0;
  }

  clear(): void {
    this.cells.numbers.fill(0, 0, this.slotCount * this.width);
    this.cells.releaseAll();
    this.slotCount = 0;
    this.freeSlots = [];
  }

  /** Adds one row or takes it back. Its arguments stand in `operands` from `first` on, and NULLs are ignored. */
  add(slot: number, operands: Row, first: number, context: RowContext): void {
    const at = slot * this.width;
    if (this.retractRow === undefined) return this.addRow(at, operands, first, context);
    this.cells.numbers[at + this.width - 1] += context.isTakenBack ? -1 : 1;
    (context.isTakenBack ? this.retractRow : this.addRow)(at, operands, first, context);
  }

  /** How many of the slot's rows have not been taken back. Where none can be, it is 1. */
  rowsIn(slot: number): number {
    return this.retractRow === undefined ? 1 : this.cells.numbers[(slot + 1) * this.width - 1];
  }

  /** As `add`, for each selected record and the slot in its place in `slots`, which it overwrites. It counts no rows. */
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
    const count = this.writtenCount ?? accumulators.length;
    for (let i = 0; i < count; i++) accumulators[i].mergeWritten(slot * width + offsets[i], input);
  }

  /** Puts the results in `row` from `first` on. */
  results(slot: number, row: Row, first: number): void {
    const { accumulators, offsets, width, calls } = this;
    for (let i = 0; i < calls.length; i++)
      row[first + i] = calls[i].isDropped ? null : accumulators[i].result(slot * width + offsets[i]);
  }
}
