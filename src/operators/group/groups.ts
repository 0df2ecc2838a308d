import type { Row } from '../../expressions/value.js';
import type { AggregateTable } from '../aggregates/aggregate-table.js';
import { KeyIndex } from '../collections/key-index.js';
import { readValues } from '../value-codec.js';

export const enum GroupFlag {
  /** It has changed since its row was written. */
  Changed = 1,
  Written = 2,
  /** An earlier owner of the task may have written its row, and this one has not. */
  Restored = 4,
  /** It has no rows, or was forgotten, and its entry waits to be dropped. */
  Gone = 8,
}

const fewestWorthDropping = 1024;

/** One merger's groups of a query with no window. Each is known by its entry, until `dropGone`. */
export class Groups {
  keys = new KeyIndex();
  flags = new Uint8Array(64);
  /** With `keep`, a time that none of the group's rows is after. */
  lastTimes = new Float64Array(64);
  private gone = 0;

  constructor(private readonly table: AggregateTable) {}

  get size(): number {
    return this.keys.size - this.gone;
  }

  get bytes(): number {
    return this.keys.bytes + this.flags.byteLength + this.lastTimes.byteLength;
  }

  /** The key's entry, which is made if need be. */
  entryFor(bytes: Buffer, start: number, end: number): number {
    let entry = this.keys.find(bytes, start, end);
    if (entry < 0) {
      entry = this.keys.size;
      this.keys.slotFor(bytes, start, end, this.table);
      if (entry === this.flags.length) this.grow();
    } else if (this.flags[entry] & GroupFlag.Gone) this.gone--;
    else return entry;
    this.flags[entry] = 0;
    this.lastTimes[entry] = -Infinity;
    return entry;
  }

  valuesOf(entry: number): Row {
    return readValues(this.keys.buffer, this.keys.startOf(entry), this.keys.endOf(entry));
  }

  remove(entry: number): void {
    this.table.reset(this.keys.slotOf(entry));
    this.flags[entry] = GroupFlag.Gone;
    this.gone++;
  }

  /** Numbers the groups anew once most entries are gone, and changes `listed` to match. */
  dropGone(listed: number[]): void {
    const { keys, flags, lastTimes, table } = this;
    if (this.gone < Math.max(fewestWorthDropping, this.size)) return;
    const kept = (this.keys = new KeyIndex());
    const moved = new Int32Array(keys.size);
    for (let entry = 0; entry < keys.size; entry++) {
      const slot = keys.slotOf(entry);
      if (flags[entry] & GroupFlag.Gone) {
        table.release(slot);
        continue;
      }
      const to = (moved[entry] = kept.size);
      flags[to] = flags[entry];
      lastTimes[to] = lastTimes[entry];
      kept.slotFor(keys.buffer, keys.startOf(entry), keys.endOf(entry), { allocate: () => slot });
    }
    for (let i = 0; i < listed.length; i++) listed[i] = moved[listed[i]];
    this.gone = 0;
  }

  private grow(): void {
    const { flags, lastTimes } = this;
    (this.flags = new Uint8Array(2 * flags.length)).set(flags);
    (this.lastTimes = new Float64Array(2 * flags.length)).set(lastTimes);
  }
}
