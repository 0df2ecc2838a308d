import { civilFromDays, daysOf, floorModulo, startOfMonth } from '../../time/calendar.js';
import type { Duration } from '../../time/duration.js';
import { millisPerDay, type Instant, type WallClock } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { firstInstantFrom } from './wall-clock-range.js';

/** Marks along a line. */
export interface Ruler {
  /** The last mark at or before a position. */
  floor(position: number): number;
  /** The first mark after a position. */
  after(position: number): number;
  /** The mark that lies `count` marks from another, backwards if negative. */
  step(mark: number, count: number): number;
}

export class FixedRuler implements Ruler {
  constructor(
    private readonly length: number,
    private readonly origin: number,
  ) {}

  floor(position: number): number {
    return this.origin + Math.floor((position - this.origin) / this.length) * this.length;
  }

  after(position: number): number {
    return this.floor(position) + this.length;
  }

  step(mark: number, count: number): number {
    return mark + count * this.length;
  }
}

const monthsBefore1970 = 1970 * 12;

/** Marks every so many months from `firstMonth` of 1970, each moved by `shift` milliseconds. */
export class MonthRuler implements Ruler {
  constructor(
    private readonly months: number,
    private readonly firstMonth: number,
    private readonly shift: number,
  ) {}

  floor(position: number): number {
    return this.step(position, 0);
  }

  after(position: number): number {
    return this.step(position, 1);
  }

  step(position: number, count: number): number {
    const { year, month } = civilFromDays(daysOf(position - this.shift));
    const current = year * 12 + month - 1;
    const first = current - floorModulo(current - monthsBefore1970 - this.firstMonth, this.months);
    return startOfMonth(first + count * this.months) * millisPerDay + this.shift;
  }
}

export function millisOfDuration({ unit, count }: Duration): number {
  return unit === 'weeks' ? count * 7 * millisPerDay : unit === 'months' ? 0 : count;
}

/** Carries a wall-clock ruler's marks over to the time line. */
abstract class ZonedRuler implements Ruler {
  constructor(
    protected readonly wall: Ruler,
    protected readonly zone: TimeZone,
  ) {}

  abstract floor(position: number): number;
  abstract after(position: number): number;

  step(mark: number, count: number): number {
    for (; count > 0; count--) mark = this.after(mark);
    for (; count < 0; count++) mark = this.floor(mark - 1);
    return mark;
  }
}

/**
 * Marks each time that the clock shows a mark, so twice in a repeated hour. A change of the clock is a mark too if it
 * jumps from, to or over one. With hourly marks in New York on 3 November 2024: 05:00Z (01:00 EDT), 06:00Z (01:00 EST),
 * 07:00Z (02:00 EST).
 */
export class EveryPassRuler extends ZonedRuler {
  floor(position: number): number {
    const { from, offset } = this.zone.spanAt(position as Instant);
    const mark = this.wall.floor(position + offset) - offset;
    if (mark >= from) return mark;
    return this.jumpsAtMark(from) ? from : this.floor(from - 1);
  }

  after(position: number): number {
    const { until, offset } = this.zone.spanAt(position as Instant);
    const mark = this.wall.after(position + offset) - offset;
    if (mark < until) return mark;
    return this.jumpsAtMark(until) ? until : this.after(until);
  }

  private jumpsAtMark(change: Instant): boolean {
    const offsets = [this.zone.offsetAt((change - 1) as Instant), this.zone.offsetAt(change)];
    return this.wall.floor(change + Math.max(...offsets)) >= change + Math.min(...offsets);
  }
}

/** Marks only the first time that the clock reaches a mark, so that a day never starts twice. */
export class FirstPassRuler extends ZonedRuler {
  floor(position: number): number {
    return this.instantOf(this.wall.step(this.nextWallMark(position), -1));
  }

  after(position: number): number {
    return this.instantOf(this.nextWallMark(position));
  }

  private nextWallMark(position: number): number {
    const mark = this.wall.after(this.zone.toWallClock(position as Instant));
    return this.instantOf(mark) > position ? mark : this.wall.after(mark);
  }

  private instantOf(wallMark: number): number {
    return firstInstantFrom(this.zone, wallMark as WallClock);
  }
}
