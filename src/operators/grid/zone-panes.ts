import type { Row } from '../../expressions/value.js';
import type { Grid } from '../../plan/grid/grid.js';
import type { AggregateTable } from '../aggregates/aggregate-table.js';
import type { KeyIndexPool } from '../collections/key-index-pool.js';
import type { KeyIndex } from '../collections/key-index.js';
import { readValues, valuesOfKey, type Key } from '../value-codec.js';
import { PaneList } from './pane-list.js';

/** Partial aggregates that count in every window from `firstOpen` to `lastWindow`. */
export interface Pane {
  readonly slice: number;
  readonly firstOpen: number;
  readonly lastWindow: number;
  /** Each group's slot in the query's AggregateTable. */
  readonly groups: KeyIndex;
}

/** One zone's open panes in one merger, and how far its windows have been written. */
export class ZonePanes {
  /** The last window whose final rows were written. */
  finalThrough = -Infinity;
  /** The last window that was written on closing while it still took corrections. */
  closedThrough = -Infinity;
  /** The last window that has had a running row for each of its groups. It is not stored, so a restore repeats them. */
  runningThrough = -Infinity;
  /** No pane's last window is further than this from its first. It bounds a search. */
  private reach = 0;
  private readonly list = new PaneList<Pane>();

  constructor(
    readonly name: string,
    readonly grid: Grid,
    private readonly table: AggregateTable,
    private readonly indexes: KeyIndexPool,
  ) {}

  get panes(): Pane[] {
    return this.list.all();
  }

  paneFor(slice: number, firstOpen: number): Pane {
    return this.list.at({ slice, firstOpen }, () => {
      const lastWindow = this.grid.lastWindowOf(slice);
      this.reach = Math.max(this.reach, lastWindow - firstOpen);
      return { slice, firstOpen, lastWindow, groups: this.indexes.take() };
    });
  }

  /** The first window after `previous` that holds anything, or Infinity. */
  windowAfter(previous: number): number {
    const pane = this.list.find(previous - this.reach, ({ lastWindow }) => lastWindow > previous);
    if (pane === undefined) return Infinity;
    return pane.firstOpen > previous ? pane.firstOpen : this.grid.ends.after(previous);
  }

  /** Calls `visit` with the key's values and the totals of each group in a window. */
  forEachGroup(window: number, visit: (values: Row, slot: number) => void): void {
    const panes = this.panesOf(window);
    const totals = panes.length === 1 ? panes[0].groups : this.indexes.take();
    if (panes.length > 1) for (const { groups } of panes) this.mergeInto(totals, groups);
    for (let entry = 0; entry < totals.size; entry++) {
      visit(readValues(totals.buffer, totals.startOf(entry), totals.endOf(entry)), totals.slotOf(entry));
    }
    if (panes.length > 1) this.release(totals);
  }

  /** As `forEachGroup`, for some groups that the window is known to hold. */
  forGroups(window: number, keys: Iterable<Key>, visit: (values: Row, slot: number) => void): void {
    const panes = this.panesOf(window);
    for (const key of keys) {
      const bytes = Buffer.from(key, 'latin1');
      const total = this.table.allocate();
      for (const { groups } of panes) {
        const entry = groups.find(bytes, 0, bytes.length);
        if (entry >= 0) this.table.merge(total, groups.slotOf(entry));
      }
      visit(valuesOfKey(key), total);
      this.table.release(total);
    }
  }

  /** Merges the panes that count in `window` and share their last window: from here on nothing tells them apart. */
  fold(window: number): void {
    let target: Pane | undefined;
    this.list.retain(window, (pane) => {
      if (pane.lastWindow !== target?.lastWindow) {
        target = pane;
        return true;
      }
      this.mergeInto(target.groups, pane.groups);
      this.release(pane.groups);
      return false;
    });
  }

  /** Notes that the windows up to this one are final, and frees the panes that no later one needs. */
  retire(window: number): void {
    this.finalThrough = window;
    this.list.retain(window, ({ lastWindow, groups }) => {
      if (lastWindow <= window) this.release(groups);
      return lastWindow > window;
    });
  }

  private panesOf(window: number): Pane[] {
    return this.list.between(window - this.reach - 1, window).filter(({ lastWindow }) => lastWindow >= window);
  }

  private mergeInto(target: KeyIndex, groups: KeyIndex): void {
    const { table } = this;
    for (let entry = 0; entry < groups.size; entry++) {
      const slot = target.slotFor(groups.buffer, groups.startOf(entry), groups.endOf(entry), table);
      table.merge(slot, groups.slotOf(entry));
    }
  }

  private release(groups: KeyIndex): void {
    for (let entry = 0; entry < groups.size; entry++) this.table.release(groups.slotOf(entry));
    this.indexes.giveBack(groups);
  }
}
