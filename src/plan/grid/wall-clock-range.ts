/**
 * Where a bound on the wall clock lies on the time line. New York, 3 November 2024, when 02:00 EDT became 01:00 EST:
 *
 * | wall clock | first instant from it | last instant before it |
 * | ---------- | --------------------- | ---------------------- |
 * | 01:00      | 05:00:00Z             | 04:59:59.999Z          |
 * | 01:20      | 05:20:00Z             | 06:19:59.999Z          |
 * | 02:00      | 07:00:00Z             | 06:59:59.999Z          |
 *
 * On 10 March 2024, when 02:00 became 03:00, both 02:30 and 03:00 give 07:00:00Z and 06:59:59.999Z.
 */
import type { Instant, WallClock } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { largestOffset } from '../../time/zones.js';

/** The first instant at which the zone's clocks show `wallClock` or later. */
export function firstInstantFrom(zone: TimeZone, wallClock: WallClock): Instant {
  for (let span = zone.spanAt((wallClock - largestOffset) as Instant); ; span = zone.spanAt(span.until)) {
    const instant = Math.max(span.from, wallClock - span.offset);
    if (instant < span.until) return instant as Instant;
  }
}

/** The last instant at which the zone's clocks show less than `wallClock`. */
export function lastInstantBefore(zone: TimeZone, wallClock: WallClock): Instant {
  for (
    let span = zone.spanAt((wallClock + largestOffset) as Instant);
    ;
    span = zone.spanAt((span.from - 1) as Instant)
  ) {
    const instant = Math.min(span.until, wallClock - span.offset) - 1;
    if (instant >= span.from) return instant as Instant;
  }
}
