/** Which windows begin in a range of their own wall clock, and which event times they are made of. */
import type { Instant, WallClock } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { firstZoneLead, lastZoneDelay } from '../../time/zone-extremes.js';
import { timeZoneOf, utc } from '../../time/zones.js';
import { gridOf } from '../grid/grid.js';
import { firstInstantFrom } from '../grid/wall-clock-range.js';
import type { Plan } from '../nodes/plan.js';
import { aggregatesWindows } from '../nodes/query-kinds.js';
import type { GridWindow, Producer, QueryPlan, WindowPlan } from '../nodes/query-plan.js';
import { queryOf, unionOf } from '../streams.js';
import { firstWindowFrom, hasOneZone } from './window-reach.js';

/** `to` is not in it. */
export interface TimeRange {
  readonly from: number;
  readonly to: number;
}

const allTime: TimeRange = { from: -Infinity, to: Infinity };
const zoneSpread = firstZoneLead + lastZoneDelay;

/** Where records name their zones it is UTC, whose instants stand for the wall clock. */
export function zoneOf(window: WindowPlan): TimeZone {
  const { timeZone } = window;
  return hasOneZone(window) && timeZone !== undefined && 'id' in timeZone ? timeZoneOf(timeZone.id) : utc;
}

/** The event times of the windows that begin in the range. Undefined if none does. */
export function timesOfWindowsIn(window: GridWindow, { from, to }: TimeRange): TimeRange | undefined {
  if (from >= to) return undefined;

  const zone = zoneOf(window);
  const grid = gridOf(window, zone);
  const { line, ends, slices } = grid;
  const [first, last] = [from, to].map((clock) => line.positionOf(firstInstantFrom(zone, clock as WallClock)));
  let end = ends.after(first);
  while (grid.startOf(end) < first) end = ends.after(end);
  if (grid.startOf(end) >= last) return undefined;
  const opensAt = line.boundsOf(grid.startOf(end), end, 'instant').start;
  const closesAt = line.closingTime(Math.max(end, grid.lastWindowOf(slices.floor(last - 1))));
  return hasOneZone(window)
    ? { from: opensAt, to: closesAt + 1 }
    : { from: opensAt - firstZoneLead, to: closesAt + 1 + lastZoneDelay };
}

/** The wall clock before which every window that begins has closed by a time, in whatever zone. */
export function closedBefore(window: GridWindow, time: number): number {
  if (!Number.isFinite(time)) return time;
  const [zone, slack] = [zoneOf(window), hasOneZone(window) ? 0 : firstZoneLead];

  return zone.toWallClock((firstWindowFrom(window, time + 1).opensAt + slack) as Instant);
}

/** The earliest wall clock from which every window that begins is made of events from a time on. */
export function wholeAfter(window: WindowPlan, time: number): number {
  return zoneOf(window).toWallClock(time as Instant) + (hasOneZone(window) ? 0 : firstZoneLead);
}

function timesBehind(window: GridWindow, results: TimeRange): TimeRange {
  const slack = hasOneZone(window) ? 0 : zoneSpread;
  return { from: firstWindowFrom(window, results.from).opensAt, to: results.to + slack };
}

/** What the rows of some queries are made of. */
export class Needs {
  /** By source. */
  readonly sources = new Map<string, TimeRange>();
  /** The stateful queries that take part. */
  readonly queries = new Set<string>();

  constructor(private readonly plan: Plan) {}

  /** For the rows of a query whose windows begin in the range. */
  addRowsOf(query: QueryPlan, range: TimeRange): void {
    this.queries.add(query.name);
    if (aggregatesWindows(query)) return this.addInputOf(query, timesOfWindowsIn(query.window as GridWindow, range));
    for (const maker of this.makersOf(query)) this.addRowsOf(queryOf(this.plan, maker) as QueryPlan, range);
  }

  private makersOf(query: QueryPlan): Producer[] {
    return unionOf(this.plan, query).routes.map(([maker]) => maker);
  }

  private addInputOf(query: QueryPlan, times: TimeRange | undefined): void {
    if (times === undefined) return;
    for (const maker of this.makersOf(query)) {
      const before = queryOf(this.plan, maker);
      if (before !== undefined) {
        this.queries.add(before.name);
        this.addInputOf(before, this.inputFor(before, times));
        continue;
      }
      const { from, to } = this.sources.get(maker.name) ?? times;
      this.sources.set(maker.name, { from: Math.min(from, times.from), to: Math.max(to, times.to) });
    }
  }

  private inputFor(query: QueryPlan, { from, to }: TimeRange): TimeRange {
    if (query.kind === 'deduplicate') return { from: from - 2 * query.within, to: to + 2 * query.within };
    if (query.kind === 'top') return { from: from - zoneSpread, to };
    return aggregatesWindows(query) && query.window.type !== 'session'
      ? timesBehind(query.window, { from, to })
      : allTime;
  }
}
