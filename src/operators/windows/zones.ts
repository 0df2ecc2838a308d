import { constantEvaluator } from '../../expressions/leaves.js';
import type { Row, Value } from '../../expressions/value.js';
import { placesByWallClock } from '../../plan/across-zones.js';
import { gridOf, type Grid } from '../../plan/grid/grid.js';
import { resultColumn, zoneColumnOf, type GridWindow, type WindowPlan } from '../../plan/nodes/query-plan.js';
import { BadValueError, quote } from '../../support/errors.js';
import type { TimeZone } from '../../time/time-zone.js';
import { findTimeZone, timeZoneOf, utc } from '../../time/zones.js';
import type { Operand } from '../operand.js';

/** The stored name of a window's zone when it has only one. */
export const soleZone = '';

/** The zone that a record named, or the window's own for `soleZone`. */
export function zoneNamed(window: WindowPlan, name: Value): TimeZone {
  if (window.timeZone === undefined) return utc;
  if ('id' in window.timeZone) return timeZoneOf(window.timeZone.id);
  const zone = typeof name === 'string' ? findTimeZone(name) : undefined;
  if (zone !== undefined) return zone;
  const shown = typeof name === 'string' ? quote(name) : 'NULL';
  throw new BadValueError('unknown-zone', `the window's zone must be an id such as Europe/Berlin, but is ${shown}`);
}

/** The grid that places a zone's rows. Over totals across zones it takes `lastWallClockOf` them, and not their time. */
export function placingGridOf(window: GridWindow, zone: TimeZone): Grid {
  return gridOf(window, placesByWallClock(window) ? utc : zone);
}

/** A total across zones may end at a wall clock that its last zone skips, so its `window_time` cannot tell this. */
export function lastWallClockOf(identity: Row | undefined): number {
  return ((identity as Row)[resultColumn.end] as number) - 1;
}

/** Something of a window's for each zone that records name, by number. */
export class PerZone<Item> {
  readonly items: Item[] = [];
  private readonly numbers = new Map<Value, number>();
  private readonly names: Value[] = [];

  constructor(
    private readonly window: WindowPlan,
    private readonly create: (zone: TimeZone, name: string) => Item,
  ) {}

  numberOf(name: Value): number {
    const known = this.numbers.get(name);
    if (known !== undefined) return known;
    this.items.push(this.create(zoneNamed(this.window, name), name as string));
    this.numbers.set(name, this.names.push(name) - 1);
    return this.items.length - 1;
  }

  named(name: string): Item {
    return this.items[this.numberOf(name)];
  }

  /** Gives the number of a row's zone; an unknown zone makes a bad record. */
  operand(): Operand {
    const column = zoneColumnOf(this.window);
    if (column === undefined) return { evaluate: constantEvaluator(this.numberOf(soleZone)), reads: [] };
    const stored = { save: (zone: Value) => this.names[zone as number], load: (name: Value) => this.numberOf(name) };
    return { evaluate: (row) => this.numberOf(row[column]), reads: [column], stored };
  }
}
