import { daysFromCivil, daysPerCycle } from './calendar.js';
import { type Instant, millisPerDay, type WallClock } from './instant.js';
import type { TimeZone, ZoneSpan } from './time-zone.js';

/** A zone's past and future. `offsets[i]` is in force before `changes[i]`, and the last offset after them all. */
export interface ZoneHistory {
  readonly changes: readonly number[];
  readonly offsets: readonly number[];
}

/** A history that still changes in this year follows a yearly rule for ever. */
export const lastListedYear = 2499;

const startOfLastListedYear = daysFromCivil(lastListedYear, 1, 1) * millisPerDay;
const millisPerCycle = daysPerCycle * millisPerDay;
/** No offset reaches a day, so no change of offset reaches two. */
const beyondAnyJump = 2 * millisPerDay;

export function fixedZone(id: string, offset: number): TimeZone {
  return new ZoneRules(id, { changes: [], offsets: [offset] });
}

/** Fixed offsets share this class with real zones, so that a call on the hot path meets only one shape. */
export class ZoneRules implements TimeZone {
  readonly id: string;
  private readonly changes: Float64Array;
  private readonly offsets: Int32Array;
  private readonly repeatsFrom: number;
  // Two spans are kept because records around a change fall on both sides of it.
  private recent: ZoneSpan;
  private previous: ZoneSpan;

  constructor(id: string, { changes, offsets }: ZoneHistory) {
    this.id = id;
    // A change of name alone, as from war time to peace time, ends no span.
    this.changes = Float64Array.from(changes.filter((_, i) => offsets[i] !== offsets[i + 1]));
    this.offsets = Int32Array.from(offsets.filter((offset, i) => offset !== offsets[i + 1]));
    const lastChange = this.changes.at(-1) ?? -Infinity;
    this.repeatsFrom = lastChange >= startOfLastListedYear ? lastChange : Infinity;
    this.recent = this.previous = this.search(0);
  }

  spanAt(instant: number): ZoneSpan {
    const { recent, previous } = this;
    if (instant >= recent.from && instant < recent.until) return recent;
    this.recent = instant >= previous.from && instant < previous.until ? previous : this.search(instant);
    this.previous = recent;
    return this.recent;
  }

  offsetAt(instant: Instant): number {
    return this.spanAt(instant).offset;
  }

  toWallClock(instant: Instant): WallClock {
    return (instant + this.spanAt(instant).offset) as WallClock;
  }

  earlierInstant(wallClock: WallClock): Instant {
    const instant = wallClock - this.recent.offset;
    return (this.isFarFromChanges(instant) ? instant : this.resolve(wallClock, false)) as Instant;
  }

  laterInstant(wallClock: WallClock): Instant {
    const instant = wallClock - this.recent.offset;
    return (this.isFarFromChanges(instant) ? instant : this.resolve(wallClock, true)) as Instant;
  }

  private isFarFromChanges(instant: number): boolean {
    return instant - beyondAnyJump >= this.recent.from && instant + beyondAnyJump < this.recent.until;
  }

  /**
   * Tries the offset of each span within a day. In Berlin:
   *
   * | wall clock       | under the old offset | under the new offset | result                    |
   * | ---------------- | -------------------- | -------------------- | ------------------------- |
   * | 2025-03-30 02:30 | 01:30Z, too late     | 00:30Z, too early    | 01:30Z, which shows 03:30 |
   * | 2025-10-26 02:30 | 00:30Z               | 01:30Z               | either                    |
   *
   * Both changes are at 01:00Z.
   */
  private resolve(wallClock: number, preferLater: boolean): number {
    let span = this.spanAt(wallClock - millisPerDay);
    let instant = wallClock - span.offset;
    while (span.until <= wallClock + millisPerDay && span.until !== Infinity) {
      if (instant < span.until && !preferLater) break;
      span = this.spanAt(span.until);
      if (wallClock - span.offset < span.from) break;
      instant = wallClock - span.offset;
    }
    return instant;
  }

  private search(instant: number): ZoneSpan {
    const { changes, repeatsFrom } = this;
    // Past the listed years, the same moment of an earlier 400-year cycle has the same rule and weekday.
    const isPastList = instant >= repeatsFrom && instant !== Infinity;
    const shift = isPastList ? (Math.floor((instant - repeatsFrom) / millisPerCycle) + 1) * millisPerCycle : 0;
    const index = countUpTo(changes, instant - shift);
    return {
      from: (index === 0 ? -Infinity : changes[index - 1] + shift) as Instant,
      until: (index === changes.length ? Infinity : changes[index] + shift) as Instant,
      offset: this.offsets[index],
    };
  }
}

/** How many of the ascending values are at most `limit`. */
export function countUpTo(values: ArrayLike<number>, limit: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
