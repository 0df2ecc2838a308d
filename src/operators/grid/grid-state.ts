import type { Row } from '../../expressions/value.js';
import { gridOf, repeatsPrevious, type Grid } from '../../plan/grid/grid.js';
import type { GridWindow, WindowQuery } from '../../plan/nodes/query-plan.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { firstZoneLead } from '../../time/zone-extremes.js';
import { utc } from '../../time/zones.js';
import { AggregateTable } from '../aggregates/aggregate-table.js';
import { KeyIndexPool } from '../collections/key-index-pool.js';
import type { KeyIndex } from '../collections/key-index.js';
import { fullCoverage, isPartial, noPartialReach } from '../coverage.js';
import {
  snapshotPieceBytes,
  type Advance,
  type PartialReach,
  type QueryState,
  type ResultListener,
  type StateSummary,
} from '../operator.js';
import { readValues } from '../value-codec.js';
import { ResultBuilder } from '../windows/result-builder.js';
import { PerZone, zoneNamed } from '../windows/zones.js';
import type { Changes } from './changes.js';
import { replayProgress, writeProgress } from './grid-progress.js';
import { hashCount, rangeFrom, type HashRange, type WindowRest } from './hash-range.js';
import { endPane, hasEntry, readPaneStart, startEntry, startPane } from './pane-format.js';
import { ZonePanes, type Pane } from './zone-panes.js';

const bytesPerPane = 800;

const sizeOf = (indexes: readonly KeyIndex[]): number => indexes.reduce((sum, { size }) => sum + size, 0);

/** The merger's half of a tumbling, hopping or cumulating query. */
export class GridState implements QueryState {
  private readonly table: AggregateTable;
  private readonly results: ResultBuilder;
  private readonly zones: PerZone<ZonePanes>;
  private cachedNextDue: number | undefined;
  private rowsWritten = 0;
  private rowBudget = Infinity;
  private coverage = fullCoverage;
  private heldThrough = -Infinity;

  constructor(
    private readonly query: WindowQuery,
    private readonly window: GridWindow,
  ) {
    this.table = new AggregateTable(query.aggregates, query.takesChanges);
    this.results = new ResultBuilder(query, this.table);
    const indexes = new KeyIndexPool();
    this.zones = new PerZone(window, (zone, name) => new ZonePanes(name, gridOf(window, zone), this.table, indexes));
  }

  get keys(): number {
    return this.table.size;
  }

  get bytes(): number {
    const panes = this.zones.items.flatMap((zone) => zone.panes);
    const changes = this.zones.items.reduce(
      (sum, { corrections, running }) => sum + corrections.bytes + running.bytes,
      0,
    );
    return panes.reduce((sum, { groups }) => sum + bytesPerPane + groups.bytes, this.table.bytes + changes);
  }

  get hasRowsLeft(): boolean {
    return this.zones.items.some(
      (zone) => zone.owesRunning || zone.corrections.from > 0 || (zone.finalRest ?? zone.closedRest) !== undefined,
    );
  }

  get nextDue(): number {
    this.cachedNextDue ??= this.earliest((zone) =>
      Math.min(this.finalAt(zone, zone.windowAfter(zone.finalThrough)), this.closesAt(zone, this.nextToClose(zone))),
    );
    return this.cachedNextDue;
  }

  outputWatermark(watermark: number): number {
    const firstUnwritten = this.earliest((zone) => this.closesAt(zone, zone.windowAfter(zone.finalThrough)));
    return Math.min(watermark - this.query.allowedLateness, firstUnwritten - 1);
  }

  partialReach(): PartialReach {
    const { from } = this.coverage;
    if (from === -Infinity) return noPartialReach;
    const endOfLastWindowAt = ({ line, slices, lastWindowOf }: Grid, time: number): number =>
      lastWindowOf(slices.floor(line.positionOf(time)));
    const times = this.zones.items.map((zone) => this.closesAt(zone, endOfLastWindowAt(zone.grid, from - 1)));
    // A zone whose records are all missing has never been seen, and may be the one that is furthest ahead.
    const wallClockEnd = endOfLastWindowAt(gridOf(this.window, utc), from - 1 + firstZoneLead);
    return { time: Math.max(...times), wallClockEnd };
  }

  lastClosingTime(): number {
    const times = this.zones.items.flatMap((zone) => zone.panes.map((pane) => this.closesAt(zone, pane.lastWindow)));
    return times.reduce((a, b) => Math.max(a, b), -Infinity);
  }

  accept(input: ByteReader, listener?: ResultListener, aggregateCount?: number): void {
    this.table.writtenCount = aggregateCount;
    this.cachedNextDue = undefined;
    while (!input.isAtEnd) {
      const { zone: name, slice, firstOpen } = readPaneStart(input);
      const zone = this.zones.named(name);
      if (firstOpen > zone.sealedThrough) this.acceptPane(zone, slice, firstOpen, input);
      else this.acceptOverduePane(zone, slice, firstOpen, input, listener);
    }
  }

  advance(advance: Advance, listener: ResultListener, progress: ByteWriter): void {
    const { watermark, hasCaughtUp, emitRunning } = advance;
    ({ coverage: this.coverage, heldThrough: this.heldThrough, rowBudget: this.rowBudget } = advance);
    this.cachedNextDue = undefined;
    this.rowsWritten = 0;
    const partSize = advance.maySplit ? this.rowBudget : Infinity;
    for (const zone of this.zones.items) {
      const { finalThrough, closedThrough, finalRest, closedRest } = zone;
      const hasCorrections = !zone.corrections.isEmpty;
      if (hasCaughtUp) {
        zone.closedThrough = zone.runningThrough = -Infinity;
        zone.closedRest = zone.runningRest = undefined;
      }
      this.writeFinal(zone, watermark, partSize, listener);
      if (hasCorrections)
        this.writeChanges(zone, zone.corrections, zone.sealedThrough, zone.closedThrough, partSize, listener);
      this.writeClosed(zone, watermark, partSize, listener);
      zone.owesRunning ||= emitRunning;
      if (zone.owesRunning) zone.owesRunning = !this.writeRunning(zone, watermark, listener);
      if (this.heldThrough === Infinity) zone.running.clear();
      const hasMoved = zone.finalThrough !== finalThrough || zone.closedThrough !== closedThrough;
      if (hasMoved || hasCorrections || zone.finalRest !== finalRest || zone.closedRest !== closedRest) {
        writeProgress(zone, progress);
      }
    }
  }

  replay(progress: ByteReader): void {
    this.cachedNextDue = undefined;
    while (!progress.isAtEnd) replayProgress(this.zones.named(progress.text()), progress);
    for (const { corrections } of this.zones.items) if (corrections.from === 0) corrections.clear();
  }

  *snapshot(entries: ByteWriter, progress: ByteWriter): Iterable<void> {
    for (const zone of this.zones.items) {
      for (const pane of zone.panes) {
        let entry = 0;
        do {
          entry = this.writePane(zone, pane, entry, entries);
          if (entries.length >= snapshotPieceBytes) yield;
        } while (entry < pane.groups.size);
      }
      writeProgress(zone, progress);
    }
  }

  summary(): StateSummary {
    let openWindows = 0;
    let oldestWindow: StateSummary['oldestWindow'];
    for (const zone of this.zones.items) {
      openWindows += new Set(zone.panes.map(({ firstOpen }) => firstOpen)).size;
      const window = zone.windowAfter(zone.finalThrough);
      const closesAt = this.finalAt(zone, window);
      if (closesAt >= (oldestWindow?.closesAt ?? Infinity)) continue;
      const { start, end } = zone.grid.line.boundsOf(zone.grid.startOf(window), window, 'wall-clock');
      oldestWindow = { start, end, closesAt, timeZone: this.window.timeZone && zoneNamed(this.window, zone.name).id };
    }
    return { openWindows, oldestWindow };
  }

  /** Writes a pane's entries from one on, until the piece is full. Gives the next entry. */
  private writePane(zone: ZonePanes, { slice, firstOpen, groups }: Pane, entry: number, output: ByteWriter): number {
    startPane(output, zone.name, slice, firstOpen);
    for (; entry < groups.size && output.length < snapshotPieceBytes; entry++) {
      startEntry(output);
      output.block(groups.buffer, groups.startOf(entry), groups.endOf(entry));
      this.table.write(groups.slotOf(entry), output);
    }
    endPane(output);
    return entry;
  }

  private acceptPane(zone: ZonePanes, slice: number, firstOpen: number, input: ByteReader): void {
    const pane = zone.paneFor(slice, firstOpen);
    const corrected = firstOpen <= zone.closedThrough ? zone.corrections.keysOf(pane) : undefined;
    const changed = firstOpen <= zone.runningThrough ? zone.running.keysOf(pane) : undefined;
    const { buffer } = input;
    while (hasEntry(input)) {
      const start = input.skip(input.unsigned());
      const end = input.position;
      this.table.mergeWritten(pane.groups.slotFor(buffer, start, end, this.table), input);
      corrected?.add(buffer, start, end);
      changed?.add(buffer, start, end);
    }
  }

  /** Reports a pane whose first window is already written, and counts it in those of its windows that are not. */
  private acceptOverduePane(
    zone: ZonePanes,
    slice: number,
    firstOpen: number,
    input: ByteReader,
    listener?: ResultListener,
  ): void {
    const { table, results } = this;
    const stillOpen = zone.grid.ends.after(zone.sealedThrough);
    const pane = stillOpen <= zone.grid.lastWindowOf(slice) ? zone.paneFor(slice, stillOpen) : undefined;
    const { line } = zone.grid;
    results.setWindow(line.boundsOf(zone.grid.startOf(firstOpen), firstOpen, this.window.bounds), zone.name, true);
    while (hasEntry(input)) {
      const key = input.block();
      const slot = table.allocate();
      table.mergeWritten(slot, input);
      listener?.alreadyWritten(results.of(readValues(key, 0, key.length), slot));
      if (pane !== undefined) table.merge(pane.groups.slotFor(key, 0, key.length, table), slot);
      table.release(slot);
    }
  }

  private get hasBudget(): boolean {
    return this.rowsWritten < this.rowBudget;
  }

  private writeFinal(zone: ZonePanes, watermark: number, partSize: number, listener: ResultListener): void {
    while (this.hasBudget) {
      const rest = zone.finalRest ?? { window: zone.windowAfter(zone.finalThrough), from: 0 };
      if (rest.from === 0 && !isDue(this.finalAt(zone, rest.window), watermark)) return;
      zone.fold(rest.window);
      zone.finalRest = this.writePart(zone, rest, true, partSize, listener);
      if (zone.finalRest === undefined) zone.retire(rest.window);
    }
  }

  private writeClosed(zone: ZonePanes, watermark: number, partSize: number, listener: ResultListener): void {
    if (zone.closedThrough <= zone.sealedThrough) zone.closedRest = undefined;
    while (this.hasBudget) {
      const rest = zone.closedRest ?? { window: this.nextToClose(zone), from: 0 };
      if (rest.from === 0 && !isDue(this.closesAt(zone, rest.window), watermark)) return;
      zone.closedThrough = rest.window;
      zone.closedRest = this.writePart(zone, rest, false, partSize, listener);
    }
  }

  /** A window gets a row for every group when it begins, and from then on for those that change. Gives true when done. */
  private writeRunning(zone: ZonePanes, watermark: number, listener: ResultListener): boolean {
    // A window that the watermark has closed gets its other rows first.
    const closing = this.query.allowedLateness === 0 ? zone.windowAfter(zone.finalThrough) : this.nextToClose(zone);
    if (!this.hasBudget || isDue(this.closesAt(zone, closing), watermark)) return false;
    const written = Math.max(zone.sealedThrough, zone.closedThrough);
    this.writeChanges(zone, zone.running, written, zone.runningThrough, this.rowBudget, listener);
    if (!zone.running.isEmpty) return false;
    if (zone.runningThrough <= written) zone.runningRest = undefined;
    const lastBegun = this.lastBegun(zone, watermark);
    for (;;) {
      const rest = zone.runningRest ?? { window: zone.windowAfter(Math.max(written, zone.runningThrough)), from: 0 };
      if (rest.window === Infinity || rest.window > lastBegun) return true;
      if (!this.hasBudget) return false;
      zone.runningThrough = rest.window;
      zone.runningRest = this.writePart(zone, rest, false, this.rowBudget, listener);
    }
  }

  /** Writes about `size` of the changed rows in the windows after `previous` and up to `last`. */
  private writeChanges(
    zone: ZonePanes,
    changes: Changes,
    previous: number,
    last: number,
    size: number,
    listener: ResultListener,
  ): void {
    const windows = changes.byWindow(zone.grid, previous, last);
    const range = rangeFrom(changes.from, size, sizeOf(windows.flatMap(([, keys]) => keys)));
    for (const [window, keys] of windows) this.write(zone, window, false, range, keys, listener);
    if (range.until < hashCount) changes.from = range.until;
    else changes.clear();
  }

  /** Writes about `size` of a window's rows, and gives what is left. */
  private writePart(
    zone: ZonePanes,
    { window, from }: WindowRest,
    isFinal: boolean,
    size: number,
    listener: ResultListener,
  ): WindowRest | undefined {
    const range = rangeFrom(from, size, sizeOf(zone.groupsOf(window)));
    const isWritten = this.write(zone, window, isFinal, range, undefined, listener);
    return isWritten && range.until < hashCount ? { window, from: range.until } : undefined;
  }

  /** A cumulating window begins with its last step: when a record lies in that step or the watermark reaches it. */
  private lastBegun(zone: ZonePanes, watermark: number): number {
    if (this.window.type !== 'cumulate' || watermark === Infinity) return Infinity;
    const { line, ends } = zone.grid;
    const reached = watermark === -Infinity ? watermark : ends.after(line.positionOf(watermark));
    return zone.panes.reduce((last, { slice }) => Math.max(last, ends.after(slice)), reached);
  }

  /** Gives false for a window that gets no such rows. */
  private write(
    zone: ZonePanes,
    window: number,
    isFinal: boolean,
    range: HashRange,
    only: readonly KeyIndex[] | undefined,
    listener: ResultListener,
  ): boolean {
    if (!isFinal && this.finalAt(zone, window) <= this.heldThrough) return false;
    const { line } = zone.grid;
    const start = zone.grid.startOf(window);
    if (repeatsPrevious(zone.grid, this.window, start, window)) return false;
    const isLeftOut = isPartial(line, start, window, this.coverage);
    const bounds = line.boundsOf(start, window, this.window.bounds);
    this.results.setWindow(bounds, zone.name, isFinal);
    this.results.blankPartial((from) => isPartial(line, start, window, { from, until: Infinity }));
    const mayHaveRunningRows = this.query.emitEvery !== undefined || this.query.allowedLateness > 0;
    const visit = (groups: Row, slot: number): void => {
      this.rowsWritten++;
      if (isLeftOut) listener.partialWindow(bounds, isFinal);
      else if (this.table.rowsIn(slot) > 0) listener.result(this.results.of(groups, slot));
      else if (mayHaveRunningRows) listener.withdrawal(this.results.of(groups, slot));
    };
    if (only === undefined) zone.forEachGroup(window, range, visit);
    else zone.forGroups(window, only, range, visit);
    return true;
  }

  /** The next window to write on closing, ahead of its final rows. Only `allowedLateness` gives such rows. */
  private nextToClose(zone: ZonePanes): number {
    if (this.query.allowedLateness === 0) return Infinity;
    return zone.windowAfter(Math.max(zone.finalThrough, zone.closedThrough));
  }

  private closesAt(zone: ZonePanes, window: number): number {
    return window === Infinity ? Infinity : zone.grid.line.closingTime(window);
  }

  private finalAt(zone: ZonePanes, window: number): number {
    return this.closesAt(zone, window) + this.query.allowedLateness;
  }

  private earliest(timeOf: (zone: ZonePanes) => number): number {
    return this.zones.items.reduce((earliest, zone) => Math.min(earliest, timeOf(zone)), Infinity);
  }
}

function isDue(time: number, watermark: number): boolean {
  return time <= watermark && time < Infinity;
}
