import type { GroupQuery } from '../../plan/nodes/query-plan.js';
import { MalformedDataError, type ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { AggregateTable } from '../aggregates/aggregate-table.js';
import { noPartialReach } from '../coverage.js';
import { endPane, hasEntry, readPaneStart, startEntry, startPane } from '../grid/pane-format.js';
import {
  snapshotPieceBytes,
  type Advance,
  type PartialReach,
  type QueryState,
  type ResultListener,
  type StateSummary,
} from '../operator.js';
import { ResultBuilder } from '../windows/result-builder.js';
import { soleZone } from '../windows/zones.js';
import { timesPerKeep } from './group-collector.js';
import { GroupFlag, Groups } from './groups.js';

/**
 * The merger's half of a query with no window. Groups are stored as panes, whose slice is the time of their last rows.
 * In a snapshot a pane's first window is that plus one plus their flags. Changed groups wait in a queue, so the stored
 * progress is how many were written, and then the time before which groups were forgotten.
 */
export class GroupState implements QueryState {
  private readonly table: AggregateTable;
  private readonly groups: Groups;
  private readonly results: ResultBuilder;
  /** The changed groups, from `next` on. */
  private queue: number[] = [];
  private next = 0;
  /** How many of them are due. */
  private owed = 0;
  private forgottenBefore = -Infinity;

  constructor(
    private readonly query: GroupQuery,
    private readonly hasEventTime: boolean,
  ) {
    this.table = new AggregateTable(query.aggregates, query.takesChanges);
    this.groups = new Groups(this.table);
    this.results = new ResultBuilder(query, this.table);
  }

  get keys(): number {
    return this.groups.size;
  }

  get bytes(): number {
    return this.table.bytes + this.groups.bytes + 8 * this.queue.length;
  }

  get hasRowsLeft(): boolean {
    return this.owed > 0;
  }

  /** The end of the input makes every changed row due. */
  get nextDue(): number {
    return this.next < this.queue.length ? Number.MAX_VALUE : Infinity;
  }

  outputWatermark(): number {
    return -Infinity;
  }

  partialReach(): PartialReach {
    return noPartialReach;
  }

  lastClosingTime(): number {
    return -Infinity;
  }

  summary(): StateSummary {
    return { openWindows: 0 };
  }

  accept(input: ByteReader, listener?: ResultListener, aggregateCount?: number): void {
    const { groups, table, queue } = this;
    table.writtenCount = aggregateCount;
    const restored = listener === undefined ? GroupFlag.Restored : 0;
    while (!input.isAtEnd) {
      const { slice, firstOpen } = readPaneStart(input);
      const flags = firstOpen === slice ? GroupFlag.Changed : firstOpen - slice - 1;
      const firstQueued = queue.length;
      while (hasEntry(input)) {
        const entry = groups.entryFor(input.buffer, input.skip(input.unsigned()), input.position);
        table.mergeWritten(groups.keys.slotOf(entry), input);
        if (slice > groups.lastTimes[entry]) groups.lastTimes[entry] = slice;
        if (this.isUnchangeable(entry)) continue;
        if (flags & ~groups.flags[entry] & GroupFlag.Changed) queue.push(entry);
        groups.flags[entry] |= flags | restored;
      }
      // A collector lists its newest group first.
      if (firstOpen === slice) reverseFrom(queue, firstQueued);
    }
  }

  advance(advance: Advance, listener: ResultListener, progress: ByteWriter): void {
    const { watermark, emitRunning, rowBudget } = advance;
    if (watermark === Infinity || (emitRunning && !this.query.writesAtEnd)) this.owed = this.queue.length - this.next;
    const written = Math.min(this.owed, rowBudget);
    this.owed -= written;
    this.write(written, listener);
    const before = this.timeToForget(advance);
    this.forget(before, listener);
    if (written === 0 && before === -Infinity) return;
    progress.unsigned(written);
    progress.double(before);
  }

  replay(progress: ByteReader): void {
    if (progress.isAtEnd) return;
    const written = progress.unsigned();
    if (written > this.queue.length - this.next) throw new MalformedDataError('it names groups that have not changed');
    this.write(written);
    this.forget(progress.double());
  }

  rewrite(): void {
    this.queue = [...this.inStoredOrder()];
    this.next = 0;
    for (const entry of this.queue) this.groups.flags[entry] |= GroupFlag.Changed;
  }

  *snapshot(entries: ByteWriter): Iterable<void> {
    const { groups, table } = this;
    const { keys, flags, lastTimes } = groups;
    let last = -1;
    for (const entry of this.inStoredOrder()) {
      const stored = flags[entry] & ~GroupFlag.Restored;
      if (last < 0 || lastTimes[entry] !== lastTimes[last] || stored !== (flags[last] & ~GroupFlag.Restored)) {
        if (last >= 0) endPane(entries);
        startPane(entries, soleZone, lastTimes[entry], lastTimes[entry] + 1 + stored);
      }
      startEntry(entries);
      entries.block(keys.buffer, keys.startOf(entry), keys.endOf(entry));
      table.write(keys.slotOf(entry), entries);
      last = entry;
      if (entries.length < snapshotPieceBytes) continue;
      endPane(entries);
      last = -1;
      yield;
    }
    if (last >= 0) endPane(entries);
  }

  private *inStoredOrder(): Iterable<number> {
    const { keys, flags } = this.groups;
    for (let entry = 0; entry < keys.size; entry++)
      if (!(flags[entry] & (GroupFlag.Changed | GroupFlag.Gone))) yield entry;
    yield* this.queue.slice(this.next);
  }

  /** With no aggregates, and no rows taken back, a row that was written stays right. */
  private isUnchangeable(entry: number): boolean {
    const { aggregates, takesChanges } = this.query;
    return aggregates.length === 0 && !takesChanges && (this.groups.flags[entry] & GroupFlag.Written) !== 0;
  }

  /** Takes so many groups off the queue. Without a listener it is a replay. */
  private write(count: number, listener?: ResultListener): void {
    const { groups, table } = this;
    for (const end = this.next + count; this.next < end;) {
      const entry = this.queue[this.next++];
      const rows = table.rowsIn(groups.keys.slotOf(entry));
      if (listener !== undefined) this.writeRow(entry, rows, listener);
      if (rows > 0) groups.flags[entry] = GroupFlag.Written | (listener ? 0 : GroupFlag.Restored);
      else groups.remove(entry);
    }
    if (2 * this.next < this.queue.length) return;
    this.dropWritten();
  }

  /** An empty group is withdrawn even if it seems never to have been written, since a replica that died may have. */
  private writeRow(entry: number, rows: number, listener: ResultListener): void {
    const { groups, results, query } = this;
    results.wasRestored = (groups.flags[entry] & GroupFlag.Restored) !== 0;
    results.of(groups.valuesOf(entry), groups.keys.slotOf(entry));
    if (rows > 0) for (let left = query.settles === 'left' ? rows : 1; left > 0; left--) listener.result(results);
    else if (!query.writesAtEnd) listener.withdrawal(results);
  }

  private dropWritten(): void {
    if (this.next > 0) this.queue = this.queue.slice(this.next);
    this.next = 0;
    this.groups.dropGone(this.queue);
  }

  /** Forgetting looks at every group, so it is done only now and then. -Infinity means not now. */
  private timeToForget({ watermark, now }: Advance): number {
    const { keep } = this.query;
    if (keep === undefined || watermark === Infinity) return -Infinity;
    const before = (this.hasEventTime ? watermark : now) - keep;
    return before >= this.forgottenBefore + keep / timesPerKeep ? before : -Infinity;
  }

  private forget(before: number, listener?: ResultListener): void {
    if (before === -Infinity) return;
    const { groups } = this;
    for (let entry = 0; entry < groups.keys.size; entry++) {
      if (groups.flags[entry] & (GroupFlag.Changed | GroupFlag.Gone) || groups.lastTimes[entry] >= before) continue;
      listener?.forgotten(groups.valuesOf(entry));
      groups.remove(entry);
    }
    this.forgottenBefore = before;
    this.dropWritten();
  }
}

function reverseFrom(list: number[], first: number): void {
  for (let low = first, high = list.length - 1; low < high; low++, high--)
    [list[low], list[high]] = [list[high], list[low]];
}
