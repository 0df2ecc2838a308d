import fc from 'fast-check';
import { formatIsoInstant, formatIsoWallClock } from '../../src/time/format.js';
import { TimeReading } from '../../src/time/parse.js';
import { utc } from '../../src/time/zones.js';

/** What `read` makes of its input: ISO text, which ends in Z for an instant, or else the outcome. */
export function outcomeOf(read) {
  const reading = new TimeReading();
  const outcome = read(reading);
  if (outcome !== 'read') return outcome;
  return reading.isWallClock ? formatIsoWallClock(reading.value) : formatIsoInstant(reading.value, utc);
}

/** The text with some characters replaced or dropped. */
export function damaged(text, replacements) {
  const characters = [...text];
  for (const [place, character] of replacements) characters[place % characters.length] = character;
  return characters.join('');
}

export const replacements = fc.array(fc.tuple(fc.nat(40), fc.constantFrom(...'0123456789/:-. x', '')), {
  maxLength: 2,
});

/** The text as a range of bytes between digits, which a reader that overruns the range would pick up. */
export function amidDigits(text) {
  const bytes = Buffer.from(`11${text}11`);
  return [bytes, 2, bytes.length - 2];
}
