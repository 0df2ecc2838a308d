import { millisPerDay, millisPerHour, millisPerMinute, millisPerSecond } from './instant.js';

/** A length of time. Weeks start on Monday and months follow the calendar, so neither is folded into milliseconds. */
export interface Duration {
  readonly unit: 'millis' | 'weeks' | 'months';
  readonly count: number;
}

const unitNames: readonly (readonly [string, Duration])[] = [
  ['ms milli millis millisecond milliseconds', { unit: 'millis', count: 1 }],
  ['s sec secs second seconds', { unit: 'millis', count: millisPerSecond }],
  ['m min mins minute minutes', { unit: 'millis', count: millisPerMinute }],
  ['h hr hrs hour hours', { unit: 'millis', count: millisPerHour }],
  ['d day days', { unit: 'millis', count: millisPerDay }],
  ['w week weeks', { unit: 'weeks', count: 1 }],
  ['mo month months', { unit: 'months', count: 1 }],
  ['quarter quarters', { unit: 'months', count: 3 }],
  ['y year years', { unit: 'months', count: 12 }],
];
const units = new Map(unitNames.flatMap(([names, unit]) => names.split(' ').map((name) => [name, unit] as const)));

const longestText = 100;
/** Ten thousand years, so that adding a duration to any time stays exact. */
const largestCount = { millis: 3_652_425 * millisPerDay, weeks: 521_775, months: 120_000 };

/**
 * Reads `500ms`, `90 minutes`, `1.5h`, `1h 30m`, `-8h` or `3 months`. A bare number has no unit and is refused, apart
 * from `0`. So is `1M`, which is a month to some readers and a minute to others.
 */
export function parseDuration(text: string): Duration | undefined {
  if (text.length > longestText) return undefined;
  const trimmed = text.trim();
  if (trimmed === '0') return { unit: 'millis', count: 0 };
  if (!/^[+-]?(\d+(\.\d+)? *[a-z]+ *)+$/i.test(trimmed)) return undefined;

  let total: Duration | undefined;
  for (const [, whole, fraction = '', name] of trimmed.matchAll(/(\d+)(?:\.(\d+))? *([a-z]+)/gi)) {
    const size = name === 'M' ? undefined : units.get(name.toLowerCase());
    if (size === undefined || (total !== undefined && total.unit !== size.unit)) return undefined;
    const scaled = BigInt(whole + fraction) * BigInt(size.count);
    const scale = 10n ** BigInt(fraction.length);
    if (scaled % scale !== 0n) return undefined;
    total = { unit: size.unit, count: (total?.count ?? 0) + Number(scaled / scale) };
  }
  if (total === undefined || total.count > largestCount[total.unit]) return undefined;
  return trimmed.startsWith('-') ? { unit: total.unit, count: 0 - total.count } : total;
}

/** In months for a length in months, and otherwise in milliseconds. */
export function lengthOf({ unit, count }: Duration): number {
  return unit === 'weeks' ? count * 7 * millisPerDay : count;
}

/** The longest length that divides both. */
export function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b);
}

/** The spelling that `parseDuration` reads back. */
export function formatDuration({ unit, count }: Duration): string {
  if (unit === 'millis') return formatMillis(count);
  if (unit === 'weeks') return countOf(count, 'week');
  return count !== 0 && count % 12 === 0 ? countOf(count / 12, 'year') : countOf(count, 'month');
}

const shortUnits = [
  ['d', millisPerDay],
  ['h', millisPerHour],
  ['m', millisPerMinute],
  ['s', millisPerSecond],
] as const;

/** In the largest unit that divides it: `90m`, `2h`, `1500ms`. */
export function formatMillis(millis: number): string {
  if (millis === 0) return '0s';
  const [name, size] = shortUnits.find(([, size]) => millis % size === 0) ?? ['ms', 1];
  return `${millis / size}${name}`;
}

function countOf(count: number, noun: string): string {
  return `${count} ${noun}${Math.abs(count) === 1 ? '' : 's'}`;
}
