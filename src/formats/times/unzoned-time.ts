import type { Value } from '../../expressions/value.js';
import type { Timestamp } from '../../time/instant.js';

/** A time as a record gave it. It stands in a row, at any depth, only until the row reader applies the source's zone. */
export class UnzonedTime {
  constructor(
    readonly value: Timestamp,
    readonly isWallClock: boolean,
    /** The zone abbreviation that came with a wall clock. What it means depends on the source's zone. */
    readonly abbreviation: string | undefined,
  ) {}
}

export function unzonedTime(value: Timestamp, isWallClock: boolean, abbreviation?: string): Value {
  return new UnzonedTime(value, isWallClock, abbreviation) as unknown as Value;
}
