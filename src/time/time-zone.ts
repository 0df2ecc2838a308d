import type { Instant, WallClock } from './instant.js';

/** The stretch between two changes of a zone's offset. Its ends are infinite where there is no change. */
export interface ZoneSpan {
  readonly from: Instant;
  /** The first instant after the span. */
  readonly until: Instant;
  /** Milliseconds to add to an instant to get its wall clock. */
  readonly offset: number;
}

/** A zone's rules. Every method is cheap enough to call for each record. */
export interface TimeZone {
  readonly id: string;
  spanAt(instant: Instant): ZoneSpan;
  offsetAt(instant: Instant): number;
  toWallClock(instant: Instant): WallClock;
  /** The first instant that shows `wallClock`. A skipped time moves forward by the gap. */
  earlierInstant(wallClock: WallClock): Instant;
  /** The last instant that shows `wallClock`. It differs from `earlierInstant` only for a repeated time. */
  laterInstant(wallClock: WallClock): Instant;
}
