/**
 * Tumbling, hopping and cumulating windows are all made of slices: the longest stretches in which every time belongs to
 * the same windows. A slice is named by the position of its start and a window by the position of its end.
 */
import { greatestCommonDivisor, lengthOf, type Duration } from '../../time/duration.js';
import { millisPerDay } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import type { GridWindow } from '../nodes/query-plan.js';
import { isElapsed, lineOf, type Line, type WindowBounds } from './line.js';
import { EveryPassRuler, FirstPassRuler, FixedRuler, millisOfDuration, MonthRuler, type Ruler } from './ruler.js';

export interface Grid {
  readonly line: Line;
  readonly slices: Ruler;
  /** A slice's first window is the first of these after its start. */
  readonly ends: Ruler;
  /** It is before the slice's first window when hops leave gaps and the slice lies in one. */
  lastWindowOf(slice: number): number;
  startOf(window: number): number;
}

/** 29 December 1969, the Monday of the first week of 1970. */
const firstMonday = -3 * millisPerDay;

export function gridOf(window: GridWindow, zone: TimeZone): Grid {
  const line = lineOf(window, zone);
  const { size, offset } = window;
  const countsWeeks = size.unit === 'weeks' || (window.type === 'hop' && window.slide.unit === 'weeks');
  const origin = millisOfDuration(offset) + (countsWeeks ? firstMonday : 0);

  const rulerOf = ({ unit }: Duration, length: number, shift = 0): Ruler => {
    const wall =
      unit === 'months'
        ? new MonthRuler(length, (offset.unit === 'months' ? offset.count : 0) + shift, origin)
        : new FixedRuler(length, origin + shift);
    if (!isElapsed(window)) return wall;
    return unit !== 'months' && length < millisPerDay ? new EveryPassRuler(wall, zone) : new FirstPassRuler(wall, zone);
  };

  switch (window.type) {
    case 'tumble':
    case 'cumulate': {
      const periods = rulerOf(size, lengthOf(size));
      const slices = window.type === 'tumble' ? periods : rulerOf(window.step, lengthOf(window.step));
      return {
        line,
        slices,
        ends: slices,
        lastWindowOf: (slice) => periods.after(slice),
        startOf: (end) => periods.floor(end - 1),
      };
    }
    case 'hop': {
      const sliceLength = greatestCommonDivisor(lengthOf(size), lengthOf(window.slide));
      const sliceCount = lengthOf(size) / sliceLength;
      const slices = rulerOf(size, sliceLength);
      const ends = rulerOf(size, lengthOf(window.slide), lengthOf(size));
      return {
        line,
        slices,
        ends,
        lastWindowOf: (slice) => ends.floor(slices.step(slice, sliceCount)),
        startOf: (end) => slices.step(end, -sliceCount),
      };
    }
  }
}

/**
 * Whether a cumulating window is the one before it over again, because the clock skips its last step. In New York on
 * 10 March 2024, the windows from midnight to 02:00 and to 03:00 both end at 07:00Z, so as instants they are one.
 */
export function repeatsPrevious({ line, ends }: Grid, window: GridWindow, start: number, end: number): boolean {
  if (window.type !== 'cumulate' || window.bounds !== 'instant') return false;
  const previous = ends.floor(end - 1);
  return previous > start && line.closingTime(previous) === line.closingTime(end);
}

/** The windows that hold a time, in order. */
export function windowsAt(grid: Grid, window: GridWindow, time: number): WindowBounds[] {
  const slice = grid.slices.floor(grid.line.positionOf(time));
  const windows: WindowBounds[] = [];
  for (let end = grid.ends.after(slice), last = grid.lastWindowOf(slice); end <= last; end = grid.ends.after(end)) {
    const start = grid.startOf(end);
    if (!repeatsPrevious(grid, window, start, end)) windows.push(grid.line.boundsOf(start, end, window.bounds));
  }
  return windows;
}

/** A window on the wall clock, with its first and last instants. */
export interface SampleWindow extends WindowBounds {
  readonly opensAt: number;
}

/** The first `count` windows that close at or after a time. Those that the clock skips altogether are left out. */
export function windowsAround(window: GridWindow, zone: TimeZone, time: number, count: number): SampleWindow[] {
  const grid = gridOf(window, zone);
  const windows: SampleWindow[] = [];
  for (let end = grid.ends.after(grid.line.positionOf(time)); windows.length < count; end = grid.ends.after(end)) {
    const start = grid.startOf(end);
    const { start: opensAt, closesAt } = grid.line.boundsOf(start, end, 'instant');
    if (opensAt <= closesAt) windows.push({ ...grid.line.boundsOf(start, end, 'wall-clock'), opensAt });
  }
  return windows;
}
