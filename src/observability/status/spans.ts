/** Lengths of time in words. The page's script shares this file. */
import { counted } from '../../support/wording.js';

const units = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

/** In the largest unit of which there are at least two: `90 seconds`, `14 minutes`, `3 days`. */
export function describeSpan(seconds: number): string {
  const [unit, size] = units.find(([, size]) => seconds >= 2 * size) ?? ['second', 1];
  return counted(Math.round(Math.max(0, seconds) / size), unit);
}
