import type { AggregateTable } from '../aggregates/aggregate-table.js';
import type { Key } from '../value-codec.js';
import type { Grid } from '../windows/grid.js';

/** Each group's slot in the query's AggregateTable. */
export type Groups = Map<Key, number>;

/** Partial aggregates that count in every window from `firstOpen` to `lastWindow`. */
export interface Pane {
  readonly slice: number;
  readonly firstOpen: number;
  readonly lastWindow: number;
  readonly groups: Groups;
}

/** One zone's open panes in one merger, and how far its windows have been written. */
export class ZonePanes {
  /** In order of `firstOpen`, so those of the next window come first. */
  readonly panes: Pane[] = [];
  /** The last window whose final rows were written. */
  finalThrough = -Infinity;
  /** The last window that was written on closing while it still took corrections. */
  closedThrough = -Infinity;
  keyBytes = 0;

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
      panes.splice(low, 0, { slice, firstOpen, lastWindow: this.grid.lastWindowOf(slice), groups: new Map() });
    }
    return panes[low];
  }

  slotFor({ groups }: Pane, key: Key): number {
    let slot = groups.get(key);
    if (slot === undefined) {
      groups.set(key, (slot = this.table.allocate()));
      this.keyBytes += key.length;
    }
    return slot;
  }

  /** The first window after `previous` that holds anything, or Infinity. */
  windowAfter(previous: number): number {
    const pane = this.panes.find(({ lastWindow }) => lastWindow > previous);
    if (pane === undefined) return Infinity;
    return pane.firstOpen > previous ? pane.firstOpen : this.grid.ends.after(previous);
  }

  /** Calls `visit` with the totals of each group in a window, or of those among `only`. */
  forEachGroup(window: number, only: Iterable<Key> | undefined, visit: (key: Key, slot: number) => void): void {
    const panes = this.panes.slice(0, this.countThrough(window)).filter(({ lastWindow }) => lastWindow >= window);
    if (panes.length === 1 && only === undefined) {
      panes[0].groups.forEach((slot, key) => visit(key, slot));
      return;
    }
    const { table } = this;
    const totals: Groups = new Map();
    const include = (slot: number | undefined, key: Key): void => {
      if (slot === undefined) return;
      let total = totals.get(key);
      if (total === undefined) totals.set(key, (total = table.allocate()));
      table.merge(total, slot);
    };
    for (const { groups } of panes) {
      if (only === undefined) groups.forEach(include);
      else for (const key of only) include(groups.get(key), key);
    }
    totals.forEach((slot, key) => {
      visit(key, slot);
      table.release(slot);
    });
  }

  /** Merges the panes that count in `window` and share their last window: from here on nothing tells them apart. */
  fold(window: number): void {
    const { panes, table } = this;
    const count = this.countThrough(window);
    let kept = 0;
    for (let i = 1; i < count; i++) {
      const target = panes[kept];
      if (panes[i].lastWindow !== target.lastWindow) {
        panes[++kept] = panes[i];
        continue;
      }
      panes[i].groups.forEach((slot, key) => table.merge(this.slotFor(target, key), slot));
      this.release(panes[i]);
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
      else this.release(panes[i]);
    }
    panes.splice(kept, count - kept);
  }

  private countThrough(window: number): number {
    const count = this.panes.findIndex(({ firstOpen }) => firstOpen > window);
    return count < 0 ? this.panes.length : count;
  }

  private release({ groups }: Pane): void {
    groups.forEach((slot, key) => {
      this.table.release(slot);
      this.keyBytes -= key.length;
    });
  }
}
