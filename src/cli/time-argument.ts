import { PipelineError, quote, type Place } from '../support/errors.js';
import { millisOf } from '../time/instant.js';
import { parseTimestamp } from '../time/parse.js';
import { instantIn } from '../time/timestamps.js';
import { timeZoneOf } from '../time/zones.js';

/** The instant that a user wrote for `name`. Without an offset it is read in `timeZone`. */
export function readInstant(name: string, text: string, timeZone: string, place?: Place): number {
  const reading = parseTimestamp(text);
  if (reading === undefined) {
    throw new PipelineError(`${name} must be a time such as 2025-03-30T12:00:00Z, but it is ${quote(text)}`, place);
  }
  return millisOf(reading.isWallClock ? instantIn(timeZoneOf(timeZone), reading.value) : reading.value);
}
