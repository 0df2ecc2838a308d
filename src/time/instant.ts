/** A point on the time line: milliseconds since 1970-01-01T00:00:00Z. */
export type Instant = number & { readonly brand: 'Instant' };

/** What a clock on a wall shows, in no zone: milliseconds since it showed 1970-01-01 00:00:00. */
export type WallClock = number & { readonly brand: 'WallClock' };

/**
 * An LTZ or NTZ value at full precision. It is a number of milliseconds, unless it has digits below the millisecond:
 * then, and only then, it is a bigint of nanoseconds. So equal times are `===`, and the usual time allocates nothing.
 */
export type Timestamp = number | bigint;

export const millisPerSecond = 1000;
export const millisPerMinute = 60_000;
export const millisPerHour = 3_600_000;
export const millisPerDay = 86_400_000;
const nanosPerMilli = 1_000_000n;

/** The millisecond in which the timestamp falls. */
export function millisOf(timestamp: Timestamp): number {
  if (typeof timestamp === 'number') return timestamp;
  return Number(timestamp / nanosPerMilli) - (timestamp < 0n ? 1 : 0);
}

/** The nanoseconds past `millisOf`, from 0 to 999,999. */
export function nanosOfMilli(timestamp: Timestamp): number {
  return typeof timestamp === 'number' ? 0 : Number(((timestamp % nanosPerMilli) + nanosPerMilli) % nanosPerMilli);
}

export function timestampOf(millis: number, nanos: number): Timestamp {
  return nanos === 0 ? millis : BigInt(millis) * nanosPerMilli + BigInt(nanos);
}

export function compareTimestamps(a: Timestamp, b: Timestamp): number {
  return millisOf(a) - millisOf(b) || nanosOfMilli(a) - nanosOfMilli(b);
}
