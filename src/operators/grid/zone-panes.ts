import type { AggregateTable } from '../aggregates/aggregate-table.js';
import type { Row } from '../../expressions/value.js';
import { KeyIndex } from '../collections/key-index.js';
import { readValues, valuesOfKey, type Key } from '../value-codec.js';
import type { Grid } from '../windows/grid.js';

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
  /** In order of `firstOpen`, so those of the next window come first. */
  readonly panes: Pane[] = [];
  /** The last window whose final rows were written. */
  finalThrough = -Infinity;
  /** The last window that was written on closing while it still took corrections. */
  closedThrough = -Infinity;
  /** No pane's last window is further than this from its first. It bounds a search. */
  private reach = 0;

  constructor(
    readonly name: string,
    readonly grid: Grid,
    private readonly table: AggregateTable,
  ) {}

  paneFor(slice: number, firstOpen: number): Pane {
    const { panes } = this;
    let low = 0;
    for (let high = panes.length; low < high;) {
      const middle = (low + high) >>> 1;
      if ((panes[middle].firstOpen - firstOpen || panes[middle].slice - slice) < 0) low = middle + 1;
      else high = middle;
    }
    if (panes[low]?.firstOpen !== firstOpen || panes[low].slice !== slice) {
      const lastWindow = this.grid.lastWindowOf(slice);
      this.reach = Math.max(this.reach, lastWindow - firstOpen);
      panes.splice(low, 0, { slice, firstOpen, lastWindow, groups: new KeyIndex() });
    }
    return panes[low];
  }

  /** The first window after `previous` that holds anything, or Infinity. */
  windowAfter(previous: number): number {
    let index = this.countThrough(previous - this.reach);
    while (index < this.panes.length && this.panes[index].lastWindow <= previous) index++;
    const pane = this.panes.at(index);
    if (pane === undefined) return Infinity;
    return pane.firstOpen > previous ? pane.firstOpen : this.grid.ends.after(previous);
  }

  /** Calls `visit` with the key's values and the totals of each group in a window. */
  forEachGroup(window: number, visit: (values: Row, slot: number) => void): void {
    const panes = this.panesOf(window);
    const totals = panes.length === 1 ? panes[0].groups : new KeyIndex();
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
    const { panes } = this;
    const count = this.countThrough(window);
    let kept = 0;
    for (let i = 1; i < count; i++) {
      const target = panes[kept];
      if (panes[i].lastWindow !== target.lastWindow) {
        panes[++kept] = panes[i];
        continue;
      }
      this.mergeInto(target.groups, panes[i].groups);
      this.release(panes[i].groups);
    }
    if (kept + 1 < count) panes.splice(kept + 1, count - kept - 1);
  }

  /** Notes that the windows up to this one are final, and frees the panes that no later one needs. */
  retire(window: number): void {
    this.finalThrough = window;
    const { panes } = this;
    const count = this.countThrough(window);
    let kept = 0;
    for (let i = 0; i < count; i++) {
      if (panes[i].lastWindow > window) panes[kept++] = panes[i];
      else this.release(panes[i].groups);
    }
    panes.splice(kept, count - kept);
  }

  private countThrough(window: number): number {
    let low = 0;
    for (let high = this.panes.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.panes[middle].firstOpen <= window) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private panesOf(window: number): Pane[] {
    const near = this.panes.slice(this.countThrough(window - this.reach - 1), this.countThrough(window));
    return near.filter(({ lastWindow }) => lastWindow >= window);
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
  }
}
