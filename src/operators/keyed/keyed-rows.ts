import { ByteWriter } from '../../support/byte-writer.js';
import { hashBytes } from '../collections/hash.js';
import type { RowContext } from '../operator.js';
import { writeOrigin, type Origin } from './shipped-row.js';

/** Holds what a keyed query's collector has written, and gives each row to the merger that its key hashes to. */
export class KeyedRows {
  /** A row is written here, between `noteOrigin` and `endRow`. */
  output = new ByteWriter();
  /** For each row, its key's hash and its end. */
  private index: number[] = [];
  /** Each with the number of rows before it. */
  private origins: (Origin & { readonly firstRow: number })[] = [];

  get bytes(): number {
    return this.output.length + 4 * this.index.length;
  }

  get count(): number {
    return this.index.length / 2;
  }

  noteOrigin({ partition, stream, processingTime }: RowContext): void {
    const last = this.origins.at(-1);
    if (partition === undefined || (last?.stream === stream && last.processingTime === processingTime)) return;
    this.origins.push({ partition, stream, processingTime, firstRow: this.count });
  }

  endRow(key: ByteWriter): void {
    this.index.push(hashBytes(key.buffer, 0, key.length) & 0x3fffffff, this.output.length);
  }

  drain(outputs: readonly ByteWriter[]): void {
    const { output, index, origins } = this;
    if (index.length === 0) return;
    const lastOrigins = outputs.map(() => -1);
    for (let row = 0, origin = -1, start = 0; 2 * row < index.length; row++) {
      if (origin + 1 < origins.length && origins[origin + 1].firstRow === row) origin++;
      const merger = index[2 * row] % outputs.length;
      if (lastOrigins[merger] !== origin) writeOrigin(outputs[merger], origins[(lastOrigins[merger] = origin)]);
      outputs[merger].copy(output.view, start, (start = index[2 * row + 1]));
    }
    // A worker may have a thousand readers, so none holds on to the room of its busiest moment.
    this.output = new ByteWriter();
    this.index = [];
    this.origins = [];
  }
}
