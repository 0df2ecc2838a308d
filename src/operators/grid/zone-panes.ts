import type { Row } from '../../expressions/value.js';
import type { Grid } from '../../plan/grid/grid.js';
import type { AggregateTable } from '../aggregates/aggregate-table.js';
import type { KeyIndexPool } from '../collections/key-index-pool.js';
import type { KeyIndex } from '../collections/key-index.js';
import { readValues } from '../value-codec.js';
import { Changes } from './changes.js';
import { allHashes, type HashRange, type WindowRest } from './hash-range.js';
import { PaneList } from './pane-list.js';

/** Partial aggregates that count in every window from `firstOpen` to `lastWindow`. */
export interface Pane {
  readonly slice: number;
  readonly firstOpen: number;
  readonly lastWindow: number;
  /** Each group's slot in the query's AggregateTable. */
  readonly groups: KeyIndex;
}

type GroupVisitor = (values: Row, slot: number) => void;

function forEachIn(keys: KeyIndex, { from, until }: HashRange, visit: (entry: number) => void): void {
  for (let entry = 0; (entry = keys.nextInRange(entry, from, until)) < keys.size; entry++) visit(entry);
}

/** One zone's open panes in one merger, and how far its windows have been written. */
export class ZonePanes {
  /** The last window whose final rows were written. */
  finalThrough = -Infinity;
  /** The last window that was written on closing while it still took corrections. */
  closedThrough = -Infinity;
  /** The last window that has had a running row for each of its groups. It is not stored, so a restore repeats them. */
  runningThrough = -Infinity;
  /** What the row budget left of the window after `finalThrough`, and of the last closed and the last running one. */
  finalRest: WindowRest | undefined;
  closedRest: WindowRest | undefined;
  runningRest: WindowRest | undefined;
  /** From when running rows fall due until the last of them is written. */
  owesRunning = false;
  /** Changes to windows that were written on closing, and to those that are written while they run. */
  readonly corrections = new Changes();
  readonly running = new Changes();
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

  /** The last window that has had any of its final rows, and so takes no more input. */
  get sealedThrough(): number {
    return this.finalRest?.window ?? this.finalThrough;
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

  /** The groups of each pane that counts in a window. */
  groupsOf(window: number): KeyIndex[] {
    const panes = this.list.between(window - this.reach - 1, window);
    return panes.filter(({ lastWindow }) => lastWindow >= window).map(({ groups }) => groups);
  }

  /** Calls `visit` with the key's values and the totals of each of a window's groups in a range. */
  forEachGroup(window: number, range: HashRange, visit: GroupVisitor): void {
    const panes = this.groupsOf(window);
    const totals = panes.length === 1 ? panes[0] : this.indexes.take();
    if (panes.length > 1) for (const groups of panes) this.mergeInto(totals, groups, range);
    forEachIn(totals, range, (entry) =>
      visit(readValues(totals.buffer, totals.startOf(entry), totals.endOf(entry)), totals.slotOf(entry)),
    );
    if (panes.length !== 1) this.release(totals);
  }

  /** As `forEachGroup`, for some groups that the window is known to hold. */
  forGroups(window: number, chosen: readonly KeyIndex[], range: HashRange, visit: GroupVisitor): void {
    const { table } = this;
    const panes = this.groupsOf(window);
    const keys = this.indexes.take();
    for (const each of chosen) {
      forEachIn(each, range, (entry) => keys.add(each.buffer, each.startOf(entry), each.endOf(entry)));
    }
    for (let key = 0; key < keys.size; key++) {
      const [start, end] = [keys.startOf(key), keys.endOf(key)];
      const slots: number[] = [];
      for (const groups of panes) {
        const entry = groups.find(keys.buffer, start, end);
        if (entry >= 0) slots.push(groups.slotOf(entry));
      }
      // Merging copies every value that an aggregate keeps.
      const total = slots.length === 1 ? slots[0] : table.allocate();
      if (slots.length !== 1) for (const slot of slots) table.merge(total, slot);
      visit(readValues(keys.buffer, start, end), total);
      if (slots.length !== 1) table.release(total);
    }
    this.indexes.giveBack(keys);
  }

  /** Merges the panes that count in `window` and share their last window: from here on nothing tells them apart. */
  fold(window: number): void {
    let target: Pane | undefined;
    this.list.retain(window, (pane) => {
      if (pane.lastWindow !== target?.lastWindow) {
        target = pane;
        return true;
      }
      this.mergeInto(target.groups, pane.groups, allHashes);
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

  private mergeInto(target: KeyIndex, groups: KeyIndex, { from, until }: HashRange): void {
    const { table } = this;
    for (let entry = 0; (entry = groups.nextInRange(entry, from, until)) < groups.size; entry++) {
      const slot = target.slotFor(groups.buffer, groups.startOf(entry), groups.endOf(entry), table);
      table.merge(slot, groups.slotOf(entry));
    }
  }

  private release(groups: KeyIndex): void {
    for (let entry = 0; entry < groups.size; entry++) this.table.release(groups.slotOf(entry));
    this.indexes.giveBack(groups);
  }
}
