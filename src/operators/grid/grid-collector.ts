import type { Environment } from '../../expressions/function-definition.js';
import type { Row } from '../../expressions/value.js';
import type { Selection, Vector } from '../../expressions/vector.js';
import { placesByWallClock } from '../../plan/across-zones.js';
import type { Grid } from '../../plan/grid/grid.js';
import { zoneColumnOf, type GridWindow, type QueryPlan, type WindowQuery } from '../../plan/nodes/query-plan.js';
import { blockSize } from '../../support/block-limits.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { largestOffset } from '../../time/zones.js';
import { needsOrder } from '../aggregates/accumulators.js';
import { hashText } from '../collections/hash.js';
import type { Operand } from '../operand.js';
import { Verdict, type BlockCollector, type Collector, type RowContext } from '../operator.js';
import { windowOperands } from '../windows/operands.js';
import { lastWallClockOf, PerZone, placingGridOf, soleZone } from '../windows/zones.js';
import { PaneTotals } from './pane-totals.js';

/** By query, the totals that several collectors add to. */
export type SharedTotals = Map<QueryPlan, PaneTotals>;

interface Zone {
  readonly name: string;
  readonly hash: number;
  readonly grid: Grid;
  /** Each slice's current pane, by the slice's start. */
  readonly panes: Map<number, Pane>;
  recent: Pane | undefined;
  /** Some of the times that lie in `recent`, which a block's records can be held against without the zone's rules. */
  recentFrom: number;
  recentUntil: number;
}

/** The records of one slice that arrived while `firstOpen` was the first of its windows still open. */
interface Pane {
  readonly id: number;
  readonly slice: number;
  readonly sliceEnd: number;
  readonly firstOpen: number;
  /** A watermark by which the windows before `firstOpen` had closed. A keyed query passes on rows with lower ones. */
  readonly since: number;
  /** The watermark at which `firstOpen` closes. */
  readonly until: number;
  readonly verdict: Verdict;
  readonly hasWindows: boolean;
}

function holdsAt({ since, until }: Pane, watermark: number): boolean {
  return watermark >= since && watermark < until;
}

/** A pane costs a merger about as much as this many keys. */
const paneWeight = 20;

const blockPanes = new Int32Array(blockSize);

/**
 * Judges a record by its reader's watermark, and adds it once, to its slice, however many windows hold that slice.
 * This is the hot path.
 */
export class GridCollector implements Collector, BlockCollector {
  readonly operands: readonly Operand[];
  readonly blocks: BlockCollector | undefined;
  readonly lead: number;
  readonly remembers: Collector['remembers'];
  pendingUntil = -Infinity;
  weight = 0;
  private readonly zones: PerZone<Zone>;
  private readonly totals: PaneTotals;
  private readonly lateness: number;
  private readonly hasSoleZone: boolean;
  private readonly placesByWallClock: boolean;

  constructor(query: WindowQuery, window: GridWindow, environment: Environment, shared: SharedTotals) {
    this.zones = new PerZone<Zone>(window, (zone, own) => {
      // Across zones, all share the panes of the last one, so a merger sees a window with just that zone.
      const name = own === soleZone ? own : (window.lastZone ?? own);
      const grid = placingGridOf(window, zone);
      return {
        name,
        hash: hashText(name),
        grid,
        panes: new Map(),
        recent: undefined,
        recentFrom: NaN,
        recentUntil: NaN,
      };
    });
    const { keyTypes, operands } = windowOperands(query, this.zones.operand(), environment);
    this.operands = operands;
    this.remembers = query.aggregates.some(needsOrder) ? 'order' : 'time';
    // A block does not keep each record's offset.
    this.blocks = this.remembers === 'order' || query.takesChanges ? undefined : this;
    this.totals = shared.get(query) ?? new PaneTotals(keyTypes, query.aggregates, query.takesChanges);
    shared.set(query, this.totals);
    this.totals.join(() => this.forgetPanes());
    this.lateness = query.allowedLateness;
    this.hasSoleZone = zoneColumnOf(window) === undefined;
    this.placesByWallClock = placesByWallClock(window);
    // A record's zone may lie behind the last zone, by as much as two zones can differ.
    this.lead = window.lastZone === undefined || this.hasSoleZone ? 0 : 2 * largestOffset;
  }

  get bufferedBytes(): number {
    return this.totals.bytesPerCollector;
  }

  add(operands: Row, context: RowContext): Verdict {
    const zone = this.zones.items[operands[this.operands.length - 1] as number];
    const time = this.placesByWallClock ? lastWallClockOf(context.identity) : context.time;
    const pane = this.paneOf(zone, time, context.watermark);
    if (pane.hasWindows) this.weight += this.totals.add(pane.id, operands, context);
    return pane.verdict;
  }

  isOnTime(operands: readonly Vector[], record: number, time: number, watermark: number): boolean {
    const { grid, recent } = this.zones.items[operands[operands.length - 1].at(record) as number];
    const position = grid.line.positionOf(time);
    // A later slice closes no sooner, and with a `lead` every record is asked about.
    if (recent?.hasWindows && recent.verdict === Verdict.Counted && position >= recent.slice) {
      if (watermark < recent.until) return true;
    }
    return watermark < grid.line.closingTime(grid.ends.after(grid.slices.floor(position))) + this.lateness;
  }

  addBlock(operands: readonly Vector[], times: Float64Array, selection: Selection, watermark: number): void {
    const pane = this.solePaneOf(times, selection, watermark);
    if (pane === undefined) this.findPanes(operands[operands.length - 1], times, selection, watermark);
    else blockPanes.fill(pane.id);
    this.weight += this.totals.addBlock(blockPanes, operands, selection);
  }

  drain(outputs: readonly ByteWriter[]): void {
    this.totals.drain(outputs);
    this.weight = 0;
  }

  private forgetPanes(): void {
    for (const zone of this.zones.items) {
      zone.panes.clear();
      zone.recent = undefined;
    }
  }

  /** Most blocks lie in one pane. If the clock does not change between their earliest and latest times, those two tell. */
  private solePaneOf(times: Float64Array, { records, count }: Selection, watermark: number): Pane | undefined {
    if (!this.hasSoleZone || count === 0) return undefined;
    let earliest = Infinity;
    let latest = -Infinity;
    for (let i = 0; i < count; i++) {
      const time = times[records[i]];
      if (time < earliest) earliest = time;
      if (time > latest) latest = time;
    }
    const [zone] = this.zones.items;
    const { line } = zone.grid;
    const pane = this.paneOf(zone, times[records[0]], watermark);
    const holdsBoth = line.positionOf(earliest) >= pane.slice && line.positionOf(latest) < pane.sliceEnd;
    return holdsBoth && pane.hasWindows && latest < line.straightAround(earliest).until ? pane : undefined;
  }

  /** Drops from the selection the records that lie between windows. */
  private findPanes(zones: Vector, times: Float64Array, selection: Selection, watermark: number): void {
    const { records, count } = selection;
    const { items } = this.zones;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      const record = records[i];
      const zone = items[zones.at(record) as number];
      const time = times[record];
      let pane = zone.recent;
      if (pane === undefined || !(time >= zone.recentFrom && time < zone.recentUntil && holdsAt(pane, watermark)))
        pane = this.paneOf(zone, time, watermark);
      if (!pane.hasWindows) continue;
      blockPanes[kept] = pane.id;
      records[kept++] = record;
    }
    selection.count = kept;
  }

  private paneOf(zone: Zone, time: number, watermark: number): Pane {
    const position = zone.grid.line.positionOf(time);
    const pane = zone.recent;
    if (pane !== undefined && position >= pane.slice && position < pane.sliceEnd && holdsAt(pane, watermark))
      return pane;
    return this.turnTo(zone, time, position, watermark);
  }

  private turnTo(zone: Zone, time: number, position: number, watermark: number): Pane {
    const pane = (zone.recent = this.paneAt(zone, position, watermark));
    const { from, until } = zone.grid.line.straightAround(time);
    zone.recentFrom = Math.max(from, time - (position - pane.slice));
    zone.recentUntil = Math.min(until, time + (pane.sliceEnd - position));
    return pane;
  }

  private paneAt(zone: Zone, position: number, watermark: number): Pane {
    const slice = zone.grid.slices.floor(position);
    const known = zone.panes.get(slice);
    if (known !== undefined && holdsAt(known, watermark)) return known;
    const knownClosed = known !== undefined && watermark >= known.since ? known.firstOpen : undefined;
    const pane = this.openPane(zone, slice, knownClosed, watermark);
    this.weight += paneWeight;
    zone.panes.set(slice, pane);
    return pane;
  }

  private openPane(zone: Zone, slice: number, knownClosed: number | undefined, watermark: number): Pane {
    const { line, slices, ends } = zone.grid;
    const first = ends.after(slice);
    const last = zone.grid.lastWindowOf(slice);
    const finalAt = (window: number): number => line.closingTime(window) + this.lateness;
    const hasWindows = first <= last && watermark < finalAt(last);
    let firstOpen = knownClosed ?? first;
    let verdict = first <= last ? Verdict.Late : Verdict.Counted;
    if (hasWindows) {
      while (watermark >= finalAt(firstOpen)) firstOpen = ends.after(firstOpen);
      verdict = firstOpen === first ? Verdict.Counted : Verdict.PartlyLate;
      this.pendingUntil = Math.max(this.pendingUntil, finalAt(last));
    }
    const until = hasWindows ? finalAt(firstOpen) : Infinity;
    const sliceEnd = slices.after(slice);
    const id = this.totals.idOf({ zone, slice, firstOpen });
    const since = verdict === Verdict.Counted ? -Infinity : watermark;
    return { id, slice, sliceEnd, firstOpen, since, until, verdict, hasWindows };
  }
}
