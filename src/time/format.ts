import { civilFromDays, daysOf, floorModulo } from './calendar.js';
import { type Instant, millisOf, millisPerDay, nanosOfMilli, type Timestamp } from './instant.js';
import type { TimeZone } from './time-zone.js';
import { addMillis, nanosPerMilli } from './timestamps.js';

// Every function here takes an optional precision: that many fractional digits, cut and never rounded.
// Without it the fraction has no trailing zeros, and is left out when it is zero.

const twoDigits = Array.from({ length: 100 }, (_, value) => String(value).padStart(2, '0'));

let lastDays = 0;
let lastDate = '1970-01-01';

/** `2024-05-20`, from days since 1970-01-01. */
export function formatDate(days: number): string {
  if (days === lastDays) return lastDate;
  const { year, month, day } = civilFromDays(days);
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  lastDays = days;
  lastDate = `${sign}${String(Math.abs(year)).padStart(4, '0')}-${twoDigits[month]}-${twoDigits[day]}`;
  return lastDate;
}

/** `10:30:00`, from milliseconds since midnight. */
export function formatTime(millisOfDay: number, precision?: number): string {
  return clockText(millisOfDay, 0, precision);
}

/** `2024-05-20 10:30:00` */
export function formatSqlWallClock(wallClock: Timestamp, precision?: number): string {
  return wallClockText(wallClock, ' ', precision);
}

/** `2024-05-20T10:30:00` */
export function formatIsoWallClock(wallClock: Timestamp, precision?: number): string {
  return wallClockText(wallClock, 'T', precision);
}

/** `2024-05-20T10:30:00+08:00`, with `Z` for an offset of zero. */
export function formatIsoInstant(instant: Timestamp, zone: TimeZone, precision?: number): string {
  const offset = zone.offsetAt(millisOf(instant) as Instant);
  return wallClockText(addMillis(instant, offset), 'T', precision) + (offset === 0 ? 'Z' : formatOffset(offset));
}

/** `+08:00`, with seconds only if it has any. */
export function formatOffset(offset: number): string {
  const text = clockText(Math.abs(offset), 0, 0);
  return (offset < 0 ? '-' : '+') + (text.endsWith(':00') ? text.slice(0, 5) : text);
}

function wallClockText(wallClock: Timestamp, separator: string, precision: number | undefined): string {
  const millis = millisOf(wallClock);
  const clock = clockText(floorModulo(millis, millisPerDay), nanosOfMilli(wallClock), precision);
  return formatDate(daysOf(millis)) + separator + clock;
}

function clockText(millisOfDay: number, nanos: number, precision: number | undefined): string {
  const seconds = (millisOfDay / 1000) | 0;
  const minutes = (seconds / 60) | 0;
  const clock = `${twoDigits[(minutes / 60) | 0]}:${twoDigits[minutes % 60]}:${twoDigits[seconds % 60]}`;
  const nanosOfSecond = (millisOfDay - seconds * 1000) * nanosPerMilli + nanos;
  let digits = precision ?? 9;
  if (precision === undefined) {
    for (let rest = nanosOfSecond; digits > 0 && rest % 10 === 0; rest /= 10) digits--;
  }
  return digits === 0 ? clock : `${clock}.${String(1e9 + nanosOfSecond).slice(1, digits + 1)}`;
}
