import type { DataType } from '../expressions/data-type.js';
import type { Row, Value } from '../expressions/value.js';
import { ByteWriter } from '../support/byte-writer.js';
import { hashBytes } from './collections/hash.js';
import { PairTable } from './collections/pair-table.js';
import { isComposite, keyOf, writeValue } from './value-codec.js';

/** Numbers the groups that a collector sees between two flushes, and encodes each one's key once. */
export class GroupTable {
  size = 0;
  private readonly composite: boolean[];
  /** Each column numbers its values, and each further column is paired with the number of those before it. */
  private readonly valueIds: Map<Value, number>[];
  private readonly pairs: PairTable[];
  private readonly keys = new ByteWriter();
  private readonly keyEnds: number[] = [0];
  private readonly hashes: number[] = [];

  constructor(types: readonly DataType[]) {
    this.composite = types.map(isComposite);
    this.valueIds = types.map(() => new Map<Value, number>());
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
      const value = this.composite[column] ? keyOf([row[column]]) : row[column];
      const ids = valueIds[column];
      let valueId = ids.get(value);
      if (valueId === undefined) ids.set(value, (valueId = ids.size));
      id = column === 0 ? valueId : this.pairs[column - 1].idOf(id, valueId);
    }
    if (id === this.size) this.add(row);
    return id;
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

  private add(row: Row): void {
    const { keys } = this;
    const start = keys.length;
    for (let column = 0; column < this.valueIds.length; column++) writeValue(keys, row[column]);
    this.keyEnds.push(keys.length);
    this.hashes.push(hashBytes(keys.buffer, start, keys.length) | 0);
    this.size++;
  }
}
