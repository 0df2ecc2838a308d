import type { Value } from '../expressions/value.js';
import type { Timestamp } from '../time/instant.js';

/** A time as a record gave it. It stands in a row, at any depth, only until the row reader applies the source's zone. */
export class UnzonedTime {
  constructor(
    readonly value: Timestamp,
    readonly isWallClock: boolean,
  ) {}
}

export function unzonedTime(value: Timestamp, isWallClock: boolean): Value {
  return new UnzonedTime(value, isWallClock) as unknown as Value;
}
