import { floorModulo } from './calendar.js';
import { type Instant, millisOf, type Timestamp, type WallClock } from './instant.js';
import type { TimeZone } from './time-zone.js';

export const nanosPerMilli = 1_000_000;

/** Ten to the power of the index, for the nine digits of a fraction of a second. */
export const powersOfTen = Int32Array.from({ length: 10 }, (_, exponent) => 10 ** exponent);

/** Moves a timestamp by whole milliseconds and keeps its finer digits. */
export function addMillis(timestamp: Timestamp, millis: number): Timestamp {
  return typeof timestamp === 'number' ? timestamp + millis : timestamp + BigInt(millis) * 1_000_000n;
}

/** Cuts off the fractional digits after `precision`. It never rounds, so a time never moves into the next day. */
export function truncateTimestamp(timestamp: Timestamp, precision: number): Timestamp {
  if (precision < 3) {
    const millis = millisOf(timestamp);
    return millis - floorModulo(millis, powersOfTen[3 - precision]);
  }
  if (typeof timestamp === 'number') return timestamp;
  const step = BigInt(powersOfTen[9 - precision]);
  const nanos = timestamp - (((timestamp % step) + step) % step);
  return nanos % 1_000_000n === 0n ? Number(nanos / 1_000_000n) : nanos;
}

/** An LTZ value as an NTZ value. */
export function wallClockIn(zone: TimeZone, instant: Timestamp): Timestamp {
  return addMillis(instant, zone.offsetAt(millisOf(instant) as Instant));
}

/** An NTZ value as an LTZ value: the earlier of a repeated time, and a skipped time moved forward by the gap. */
export function instantIn(zone: TimeZone, wallClock: Timestamp): Timestamp {
  const millis = millisOf(wallClock);
  return addMillis(wallClock, zone.earlierInstant(millis as WallClock) - millis);
}
