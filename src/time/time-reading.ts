import type { Timestamp } from './instant.js';

/** Where a parser puts its result. One object serves every record, so that reading a time allocates nothing. */
export class TimeReading {
  value: Timestamp = 0;
  /** False when the input fixed an instant, by being an epoch or by giving an offset. */
  isWallClock = false;
  /** The offset that the input gave, or 0. Adding it to `value` gives the time as it was written. */
  offset = 0;
  /** The zone abbreviation, in upper case, that says what a wall clock means. Only patterns set or clear it. */
  abbreviation: string | undefined = undefined;
}

/**
 * Only `read` fills the TimeReading. `null` is an empty text or MySQL's zero date. `impossible` has the right shape
 * but names no time, like 30 February. `out-of-range` is outside the years 0000 to 9999.
 */
export type ReadOutcome = 'read' | 'null' | 'malformed' | 'impossible' | 'out-of-range';
