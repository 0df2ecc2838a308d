import { startOfWeek, sundayWeeks } from './calendar-fields.js';
import { civilFromDays, daysOf, floorModulo, startOfMonth } from './calendar.js';
import { type Instant, millisPerDay, type WallClock } from './instant.js';
import type { TimeZone } from './time-zone.js';

/** Cuts the wall clock into hours, days, months or the like. */
export interface ClockUnit {
  /** The start of the unit in which a wall clock falls. */
  readonly floor: (wallClock: number) => number;
  /** The start of the unit after the one that begins at `start`. */
  readonly next: (start: number) => number;
  /** When clocks go back, an hour happens a second time, whereas a day just lasts longer. */
  readonly canRepeat: boolean;
}

export function unitOfMillis(size: number): ClockUnit {
  return {
    floor: (wallClock) => wallClock - floorModulo(wallClock, size),
    next: (start) => start + size,
    canRepeat: size < millisPerDay,
  };
}

export const weekFromSunday: ClockUnit = {
  ...unitOfMillis(7 * millisPerDay),
  floor: (wallClock) => startOfWeek(daysOf(wallClock), sundayWeeks) * millisPerDay,
};

/** Units are counted from January of `firstYear`. */
export function unitOfMonths(size: number, firstYear = 0): ClockUnit {
  const monthOf = (wallClock: number): number => {
    const { year, month } = civilFromDays(daysOf(wallClock));
    return year * 12 + month - 1;
  };
  return {
    floor: (wallClock) => {
      const month = monthOf(wallClock);
      return startOfMonth(month - floorModulo(month - firstYear * 12, size)) * millisPerDay;
    },
    next: (start) => startOfMonth(monthOf(start) + size) * millisPerDay,
    canRepeat: false,
  };
}

/** The instant at which the unit that holds `instant` began on the zone's wall clock. */
export function floorInstant(instant: number, unit: ClockUnit, zone: TimeZone): number {
  const start = unit.floor(zone.toWallClock(instant as Instant)) as WallClock;
  const later = zone.laterInstant(start);
  const isRepeated = unit.canRepeat && later <= instant && zone.toWallClock(later) === start;
  return isRepeated ? later : firstInstantReaching(start, zone);
}

/** The first instant, from `instant` on, at which a unit begins on the zone's wall clock. */
export function ceilInstant(instant: number, unit: ClockUnit, zone: TimeZone): number {
  if (floorInstant(instant, unit, zone) === instant) return instant;
  const { until, offset } = zone.spanAt(instant as Instant);
  const next = unit.next(unit.floor(instant + offset)) as WallClock;
  if (next - offset < until) return next - offset;
  // The offset changes first. In Berlin on 26 October 2025, the hour after the first 02:30 begins at the second 02:00.
  return unit.canRepeat ? ceilInstant(until, unit, zone) : firstInstantReaching(next, zone);
}

/** A skipped time is reached at the moment of the jump. */
function firstInstantReaching(wallClock: WallClock, zone: TimeZone): number {
  const instant = zone.earlierInstant(wallClock);
  return zone.toWallClock(instant) === wallClock ? instant : zone.spanAt(instant).from;
}
