import type { CalendarField } from '../calendar-fields.js';
import type { NumberElement, OffsetElement, PatternElement, PatternSyntax } from './elements.js';

/** What a run of one letter means; undefined for a length that Java refuses. */
type LetterMeaning = (count: number) => PatternElement | undefined;

const months = 'January February March April May June July August September October November December'.split(' ');
const weekdays = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');
const quarters = ['1st quarter', '2nd quarter', '3rd quarter', '4th quarter'];
const mostDigitsOfAnyField = 15;

function number(field: CalendarField, fewestDigits: number, mostDigits: number): NumberElement {
  return { kind: 'number', field, fewestDigits, mostDigits: Math.max(fewestDigits, mostDigits) };
}

function digits(field: CalendarField, mostDigits: number): LetterMeaning {
  return (count) => (count <= mostDigits ? number(field, count, mostDigits) : undefined);
}

function year(field: CalendarField, baseYear: number): LetterMeaning {
  return (count) => {
    if (count === 2) return { ...number(field, 2, 2), baseYear };
    return count <= mostDigitsOfAnyField ? number(field, count, 4) : undefined;
  };
}

/** Up to three letters give the short names, four the full names and five the initials. */
function names(field: CalendarField, full: string[], short = full.map((name) => name.slice(0, 3))): LetterMeaning {
  return (count) => {
    if (count > 5) return undefined;
    return { kind: 'name', field, names: count === 5 ? full.map((name) => name[0]) : count === 4 ? full : short };
  };
}

function digitsOrNames(field: CalendarField, asNames: LetterMeaning): LetterMeaning {
  return (count) => (count <= 2 ? number(field, count, 2) : asNames(count));
}

const offsetStyles = ['hours', 'compact', 'colon', 'compact', 'colon'] as const;

function offset(count: number, zeroText?: string): OffsetElement | undefined {
  return count > 5 ? undefined : { kind: 'offset', style: offsetStyles[count - 1], hasSeconds: count > 3, zeroText };
}

function gmtOffset(style: 'gmt' | 'gmt-short'): OffsetElement {
  return { kind: 'offset', style, hasSeconds: true, zeroText: 'GMT' };
}

const monthNames = names('month', months);
const weekdayNames = names('isoWeekday', weekdays);
const month = digitsOrNames('month', monthNames);
const quarter = digitsOrNames('quarter', names('quarter', quarters, ['Q1', 'Q2', 'Q3', 'Q4']));
const localWeekday = digitsOrNames('weekdayFromSunday', weekdayNames);
const halfOfDay: PatternElement = { kind: 'name', field: 'halfOfDay', names: ['AM', 'PM'] };
const eraNames = names('era', ['Before Christ', 'Anno Domini'], ['BC', 'AD']);
const zoneName: LetterMeaning = (count) => (count <= 3 ? { kind: 'zone-name' } : undefined);

const modernLetters: Record<string, LetterMeaning | undefined> = {
  G: eraNames,
  u: year('year', 2000),
  y: year('year', 2000),
  Y: year('weekYear', 2000),
  Q: quarter,
  q: quarter,
  M: month,
  L: month,
  w: digits('week', 2),
  W: digits('weekOfMonth', 1),
  D: digits('dayOfYear', 3),
  d: digits('day', 2),
  F: digits('weekdayInMonth', 1),
  E: weekdayNames,
  e: localWeekday,
  c: localWeekday,
  a: (count) => (count === 1 ? halfOfDay : undefined),
  H: digits('hour', 2),
  k: digits('hourTo24', 2),
  h: digits('hourTo12', 2),
  K: digits('hourTo11', 2),
  m: digits('minute', 2),
  s: digits('second', 2),
  S: (count) => (count <= 9 ? { kind: 'fraction', digits: count } : undefined),
  n: digits('nanoOfSecond', 9),
  A: digits('milliOfDay', 8),
  N: digits('nanoOfDay', 14),
  V: (count) => (count === 2 ? { kind: 'zone-id' } : undefined),
  z: zoneName,
  O: (count) => (count === 1 ? gmtOffset('gmt-short') : count === 4 ? gmtOffset('gmt') : undefined),
  X: (count) => offset(count, 'Z'),
  x: (count) => offset(count),
  Z: (count) => (count < 4 ? offset(2) : count === 4 ? gmtOffset('gmt') : offset(count, 'Z')),
};

function anyWidth(field: CalendarField, mostDigits = 2): LetterMeaning {
  return (count) => (count <= mostDigitsOfAnyField ? number(field, count, mostDigits) : undefined);
}

const legacyMonth = digitsOrNames('month', (count) => monthNames(Math.min(count, 4)));

// SimpleDateFormat picks a two-digit year's century by today's date. A fixed one keeps a replay the same.
const legacyLetters: Record<string, LetterMeaning | undefined> = {
  G: () => eraNames(1),
  y: year('year', 1950),
  Y: year('weekYear', 1950),
  M: legacyMonth,
  L: legacyMonth,
  w: anyWidth('week'),
  W: anyWidth('weekOfMonth'),
  D: anyWidth('dayOfYear', 3),
  d: anyWidth('day'),
  F: anyWidth('weekdayInMonth'),
  E: (count) => weekdayNames(Math.min(count, 4)),
  u: anyWidth('isoWeekday'),
  a: () => halfOfDay,
  H: anyWidth('hour'),
  k: anyWidth('hourTo24'),
  h: anyWidth('hourTo12'),
  K: anyWidth('hourTo11'),
  m: anyWidth('minute'),
  s: anyWidth('second'),
  S: anyWidth('milliOfSecond', 3),
  z: zoneName,
  Z: () => offset(2),
  X: (count) => (count <= 3 ? offset(count, 'Z') : undefined),
};

export const lettersBySyntax: Record<PatternSyntax, Record<string, LetterMeaning | undefined>> = {
  modern: modernLetters,
  legacy: legacyLetters,
};
