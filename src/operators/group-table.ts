import type { DataType } from '../expressions/data-type.js';
import type { Row } from '../expressions/value.js';
import type { Selection, Vector } from '../expressions/vector.js';
import { blockSize } from '../support/block-limits.js';
import { ByteWriter } from '../support/byte-writer.js';
import { hashBytes } from './collections/hash.js';
import { PairTable } from './collections/pair-table.js';
import { createValueIds, type ValueIds } from './collections/value-ids.js';
import { writeValue } from './value-codec.js';

const laterIds = new Int32Array(blockSize);

/** Numbers the groups that a collector sees between two flushes, and encodes each one's key once. */
export class GroupTable {
  size = 0;
  /** Each column numbers its values, and each further column is paired with the number of those before it. */
  private readonly valueIds: ValueIds[];
  private readonly pairs: PairTable[];
  private readonly keys = new ByteWriter();
  private readonly keyEnds: number[] = [0];
  private readonly hashes: number[] = [];

  constructor(types: readonly DataType[]) {
    this.valueIds = types.map(createValueIds);
    this.pairs = types.slice(1).map(() => new PairTable());
  }

  get bytes(): number {
    return 2 * this.keys.length + 64 * this.size;
  }

  /** The number of the group whose values start the row. */
  idOf(row: Row): number {
    const { valueIds } = this;
    let id = 0;
    for (let column = 0; column < valueIds.length; column++) {
      const valueId = valueIds[column].idOf(row[column]);
      id = column === 0 ? valueId : this.pairs[column - 1].idOf(id, valueId);
    }
    if (id < this.size) return id;
    for (let column = 0; column < valueIds.length; column++) writeValue(this.keys, row[column]);
    this.endKey();
    return id;
  }

  /** As `idOf`, for each selected record. It fills `ids` from its start. */
  idsOf(vectors: readonly Vector[], selection: Selection, ids: Int32Array): void {
    const { valueIds } = this;
    const { records, count } = selection;
    if (valueIds.length === 0) ids.fill(0);
    else valueIds[0].idsOf(vectors[0], selection, ids);
    for (let column = 1; column < valueIds.length; column++) {
      valueIds[column].idsOf(vectors[column], selection, laterIds);
      for (let i = 0; i < count; i++) ids[i] = this.pairs[column - 1].idOf(ids[i], laterIds[i]);
    }
    for (let i = 0; i < count; i++) {
      if (ids[i] < this.size) continue;
      for (let column = 0; column < valueIds.length; column++) writeValue(this.keys, vectors[column].at(records[i]));
      this.endKey();
    }
  }

  /** Which of `mergers` owns the group in the zone with this hash. */
  mergerOf(id: number, zoneHash: number, mergers: number): number {
    return ((this.hashes[id] ^ zoneHash) & 0x3fffffff) % mergers;
  }

  /** Writes the group as `readKey` reads it. */
  writeKey(id: number, output: ByteWriter): void {
    output.block(this.keys.buffer, this.keyEnds[id], this.keyEnds[id + 1]);
  }

  clear(): void {
    for (const ids of this.valueIds) ids.clear();
    for (const pairs of this.pairs) pairs.clear();
    this.size = this.keys.length = this.hashes.length = 0;
    this.keyEnds.length = 1;
  }

  private endKey(): void {
    const { keys } = this;
    const start = this.keyEnds[this.size];
    this.keyEnds.push(keys.length);
    this.hashes.push(hashBytes(keys.buffer, start, keys.length) | 0);
    this.size++;
  }
}
