import type { Row } from '../../expressions/value.js';
import { gridOf, repeatsPrevious, type Grid } from '../../plan/grid/grid.js';
import type { GridWindow, WindowQuery } from '../../plan/nodes/query-plan.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { firstZoneLead } from '../../time/zone-extremes.js';
import { utc } from '../../time/zones.js';
import { AggregateTable } from '../aggregates/aggregate-table.js';
import { KeyIndexPool } from '../collections/key-index-pool.js';
import { fullCoverage, isPartial, noPartialReach } from '../coverage.js';
import type { Advance, PartialReach, QueryState, ResultListener, StateSummary } from '../operator.js';
import { readValues, type Key } from '../value-codec.js';
import { ResultBuilder } from '../windows/result-builder.js';
import { PerZone, zoneNamed } from '../windows/zones.js';
import { Changes } from './changes.js';
import { endPane, hasEntry, readPaneStart, startEntry, startPane } from './pane-format.js';
import { ZonePanes } from './zone-panes.js';

const bytesPerPane = 800;

/** The merger's half of a tumbling, hopping or cumulating query. */
export class GridState implements QueryState {
  private readonly table: AggregateTable;
  private readonly results: ResultBuilder;
  private readonly zones: PerZone<ZonePanes>;
  /** Changes to windows that were written on closing, and to those that are written while they run. */
  private readonly corrections = new Changes();
  private readonly running = new Changes();
  private cachedNextDue: number | undefined;
  private rowsWritten = 0;
  private coverage = fullCoverage;
  private heldThrough = -Infinity;

  constructor(
    private readonly query: WindowQuery,
    private readonly window: GridWindow,
  ) {
    this.table = new AggregateTable(query.aggregates);
    this.results = new ResultBuilder(query, this.table);
    const indexes = new KeyIndexPool();
    this.zones = new PerZone(window, (zone, name) => new ZonePanes(name, gridOf(window, zone), this.table, indexes));
  }

  get keys(): number {
    return this.table.size;
  }

  get bytes(): number {
    const panes = this.zones.items.flatMap((zone) => zone.panes);
    return panes.reduce((sum, { groups }) => sum + bytesPerPane + groups.bytes, this.table.bytes);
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

  accept(input: ByteReader, listener?: ResultListener): void {
    this.cachedNextDue = undefined;
    while (!input.isAtEnd) {
      const { zone: name, slice, firstOpen } = readPaneStart(input);
      const zone = this.zones.named(name);
      if (firstOpen > zone.finalThrough) this.acceptPane(zone, slice, firstOpen, input);
      else this.acceptOverduePane(zone, slice, firstOpen, input, listener);
    }
  }

  advance(advance: Advance, listener: ResultListener, progress: ByteWriter): void {
    const { watermark, hasCaughtUp, emitRunning, rowBudget } = advance;
    ({ coverage: this.coverage, heldThrough: this.heldThrough } = advance);
    this.cachedNextDue = undefined;
    this.rowsWritten = 0;
    const isDue = (time: number): boolean => time <= watermark && time < Infinity && this.rowsWritten < rowBudget;
    for (const zone of this.zones.items) {
      const { finalThrough, closedThrough } = zone;
      if (hasCaughtUp) zone.closedThrough = zone.runningThrough = -Infinity;
      for (let next; isDue(this.finalAt(zone, (next = zone.windowAfter(zone.finalThrough)))); zone.retire(next)) {
        zone.fold(next);
        this.write(zone, next, true, undefined, listener);
      }
      for (const [window, keys] of this.corrections.take(zone, zone.finalThrough, zone.closedThrough)) {
        this.write(zone, window, false, keys, listener);
      }
      for (let next; isDue(this.closesAt(zone, (next = this.nextToClose(zone)))); zone.closedThrough = next) {
        this.write(zone, next, false, undefined, listener);
      }
      if (emitRunning) this.writeRunning(zone, watermark, listener);
      if (zone.finalThrough !== finalThrough || zone.closedThrough !== closedThrough) writeProgress(zone, progress);
    }
    if (this.heldThrough === Infinity) this.running.clear();
  }

  replay(progress: ByteReader): void {
    this.cachedNextDue = undefined;
    this.corrections.clear();
    while (!progress.isAtEnd) {
      const zone = this.zones.named(progress.text());
      zone.retire(progress.double());
      zone.fold(zone.finalThrough);
      zone.closedThrough = progress.double();
    }
  }

  snapshot(entries: ByteWriter, progress: ByteWriter): void {
    for (const zone of this.zones.items) {
      for (const { slice, firstOpen, groups } of zone.panes) {
        startPane(entries, zone.name, slice, firstOpen);
        for (let entry = 0; entry < groups.size; entry++) {
          startEntry(entries);
          entries.block(groups.buffer, groups.startOf(entry), groups.endOf(entry));
          this.table.write(groups.slotOf(entry), entries);
        }
        endPane(entries);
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

  private acceptPane(zone: ZonePanes, slice: number, firstOpen: number, input: ByteReader): void {
    const pane = zone.paneFor(slice, firstOpen);
    const corrected = firstOpen <= zone.closedThrough ? this.corrections.keysOf(zone, pane) : undefined;
    const changed = this.query.emitEvery === undefined ? undefined : this.running.keysOf(zone, pane);
    const { buffer } = input;
    while (hasEntry(input)) {
      const start = input.skip(input.unsigned());
      const end = input.position;
      this.table.mergeWritten(pane.groups.slotFor(buffer, start, end, this.table), input);
      corrected?.add(buffer.toString('latin1', start, end));
      changed?.add(buffer.toString('latin1', start, end));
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
    const stillOpen = zone.grid.ends.after(zone.finalThrough);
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

  /** A window gets a row for every group when it begins, and from then on for those that change. */
  private writeRunning(zone: ZonePanes, watermark: number, listener: ResultListener): void {
    const written = Math.max(zone.finalThrough, zone.closedThrough);
    const write = (window: number, only?: Set<Key>): void => {
      // One that the watermark has closed only waits for its turn in the row budget.
      if (this.closesAt(zone, window) > watermark) this.write(zone, window, false, only, listener);
    };
    for (const [window, keys] of this.running.take(zone, written, zone.runningThrough)) write(window, keys);
    const lastBegun = this.lastBegun(zone, watermark);
    let next = zone.windowAfter(Math.max(written, zone.runningThrough));
    for (; next < Infinity && next <= lastBegun; next = zone.windowAfter(next)) {
      write(next);
      zone.runningThrough = next;
    }
  }

  /** A cumulating window begins with its last step: when a record lies in that step or the watermark reaches it. */
  private lastBegun(zone: ZonePanes, watermark: number): number {
    if (this.window.type !== 'cumulate' || watermark === Infinity) return Infinity;
    const { line, ends } = zone.grid;
    const reached = watermark === -Infinity ? watermark : ends.after(line.positionOf(watermark));
    return zone.panes.reduce((last, { slice }) => Math.max(last, ends.after(slice)), reached);
  }

  private write(
    zone: ZonePanes,
    window: number,
    isFinal: boolean,
    only: Set<Key> | undefined,
    listener: ResultListener,
  ): void {
    if (!isFinal && this.finalAt(zone, window) <= this.heldThrough) return;
    const { line } = zone.grid;
    const start = zone.grid.startOf(window);
    if (repeatsPrevious(zone.grid, this.window, start, window)) return;
    const isLeftOut = isPartial(line, start, window, this.coverage);
    const bounds = line.boundsOf(start, window, this.window.bounds);
    this.results.setWindow(bounds, zone.name, isFinal);
    const visit = (groups: Row, slot: number): void => {
      this.rowsWritten++;
      if (isLeftOut) listener.partialWindow(bounds, isFinal);
      else listener.result(this.results.of(groups, slot));
    };
    if (only === undefined) zone.forEachGroup(window, visit);
    else zone.forGroups(window, only, visit);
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

/** Progress names windows, not a watermark, so that a replay on other zone data still closes the same ones. */
function writeProgress(zone: ZonePanes, progress: ByteWriter): void {
  progress.text(zone.name);
  progress.double(zone.finalThrough);
  progress.double(zone.closedThrough);
}
