import type { DeduplicateQuery } from '../../plan/nodes/query-plan.js';
import type { ByteReader } from '../../support/byte-reader.js';
import { ByteWriter } from '../../support/byte-writer.js';
import type { KeyedState, RowListener } from '../operator.js';
import { writeNumber } from '../value-codec.js';
import { ShippedRowReader } from './shipped-row.js';
import type { StateStore } from './state-store.js';

/**
 * Remembers the time of each row that it kept. Those of one key lie more than `within` apart, so time is cut into
 * periods that hold at most one, and a key is stored with its period. A row is then compared with three at most.
 */
export class DeduplicateState implements KeyedState {
  private readonly key = new ByteWriter();

  constructor(
    private readonly query: DeduplicateQuery,
    private readonly shippedColumnsAt: (edit: number) => readonly number[],
    private readonly store: StateStore,
    private readonly listener: RowListener,
  ) {}

  accept(input: ByteReader, edit: number): void {
    const { key, listener } = this;
    const rows = new ShippedRowReader(this.query.inputColumns.length, this.shippedColumnsAt(edit), edit);
    while (rows.next(input)) {
      key.length = 0;
      key.bytes(input.buffer, rows.keyStart, rows.keyEnd);
      if (this.keeps(rows.time)) listener.row(rows);
      else listener.duplicate(rows);
    }
  }

  /** A row is checked while it is up to `within` behind the watermark, against rows up to `within` before it. */
  oldestNeeded(watermark: number): number {
    return watermark - 2 * this.query.within;
  }

  private keeps(time: number): boolean {
    const { key } = this;
    const { length } = key;
    const { within } = this.query;
    const period = Math.floor(time / (within + 1));
    const start = period * (within + 1);
    if (this.store.mayHold(time - within, start - 1) && this.isNear(time, length, period - 1)) return false;
    if (this.store.mayHold(start + within + 1, time + within) && this.isNear(time, length, period + 1)) return false;
    // Its own period comes last, so that the key is left as it is stored.
    if (this.isNear(time, length, period)) return false;
    this.store.put(key.buffer, 0, key.length, time);
    return true;
  }

  private isNear(time: number, keyLength: number, period: number): boolean {
    const { key } = this;
    key.length = keyLength;
    writeNumber(key, period);
    return Math.abs(this.store.get(key.buffer, 0, key.length) - time) <= this.query.within;
  }
}
