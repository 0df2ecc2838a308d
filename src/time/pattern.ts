import { quote } from '../support/errors.js';
import type { CalendarField } from './calendar-fields.js';
import { flatten, PatternError, type PatternSyntax } from './patterns/elements.js';
import { withFixedLayout } from './patterns/fixed-parser.js';
import { formatterOf, type PatternFormatter } from './patterns/formatter.js';
import { parserOf } from './patterns/parser.js';
import { parsePattern } from './patterns/syntax.js';
import type { ReadOutcome, TimeReading } from './time-reading.js';
import { scanner } from './time-scanner.js';

export { PatternError, type PatternSyntax } from './patterns/elements.js';

export interface TimePattern {
  readonly readBytes: (bytes: Uint8Array, start: number, end: number, reading: TimeReading) => ReadOutcome;
  readonly readText: (text: string, reading: TimeReading) => ReadOutcome;
  readonly format: PatternFormatter;
  /** Whether it has an offset or a zone, which only an instant can give. */
  readonly showsZone: boolean;
}

/** Throws a PatternError for a pattern that is not valid. */
export function compilePattern(pattern: string, syntax: PatternSyntax = 'modern'): TimePattern {
  const elements = parsePattern(pattern, syntax);
  const parse = withFixedLayout(elements, parserOf(elements, syntax));
  return {
    readBytes: (bytes, start, end, reading) => parse(scanner.overBytes(bytes, start, end), reading),
    readText: (text, reading) => parse(scanner.overText(text), reading),
    format: formatterOf(elements),
    showsZone: flatten(elements).some(({ kind }) => kind === 'offset' || kind === 'zone-id' || kind === 'zone-name'),
  };
}

/** A letter that is valid Java but, in this company, nearly always a slip for another. */
interface Slip {
  readonly applies: (count: (field: CalendarField) => number, pattern: string) => boolean;
  readonly fault: string;
  readonly mend: readonly [wrong: RegExp, right: string];
}

const slips: readonly Slip[] = [
  {
    applies: (count) => count('weekYear') > 0 && count('week') === 0,
    fault: 'has YYYY, the year of a week, but no week, so it would be wrong around New Year; the calendar year is yyyy',
    mend: [/Y/g, 'y'],
  },
  {
    applies: (count) => count('hourTo12') + count('hourTo11') > 0 && count('halfOfDay') === 0,
    fault: 'has hh, the hour on a 12-hour clock, but no a for AM or PM; the hour of the day is HH',
    mend: [/[hK]/g, 'H'],
  },
  {
    applies: (count) => count('dayOfYear') > 0 && count('month') > 0 && count('day') === 0,
    fault: 'has DD, the day of the year, beside a month; the day of the month is dd',
    mend: [/D/g, 'd'],
  },
  {
    applies: (count) => count('minute') > 0 && count('day') > 0 && count('month') === 0 && count('year') > 0,
    fault: 'has mm, the minute, and no month; the month is MM',
    mend: [/(?<![Hh]:?)mm(?!:)/, 'MM'],
  },
  {
    applies: (count, pattern) => count('minute') === 0 && /[Hh]:MM/.test(pattern),
    fault: 'has MM, the month, after the hour; the minute is mm',
    mend: [/(?<=[Hh]:)MM/, 'mm'],
  },
  {
    applies: (count, pattern) => count('second') === 0 && /:SS(?!S)/.test(pattern),
    fault: 'has SS, a fraction of a second, and no second; the second is ss',
    mend: [/(?<=:)SS(?!S)/, 'ss'],
  },
];

/** Why a column may not have this pattern, or undefined if it may. */
export function checkColumnPattern(pattern: string): string | undefined {
  const fields: CalendarField[] = [];
  try {
    for (const element of flatten(parsePattern(pattern, 'modern'))) if ('field' in element) fields.push(element.field);
  } catch (error) {
    if (error instanceof PatternError) return error.message;
    throw error;
  }
  if (fields.length === 0) return `the pattern ${quote(pattern)} reads no part of a time; try "yyyy-MM-dd HH:mm:ss"`;

  const count = (field: CalendarField): number => fields.filter((other) => other === field).length;
  const found = slips.filter((slip) => slip.applies(count, pattern));
  if (found.length > 0) {
    const mendLetters = (text: string): string => found.reduce((mended, { mend }) => mended.replace(...mend), text);
    const mended = pattern.split("'").map((part, index) => (index % 2 === 0 ? mendLetters(part) : part));
    const faults = found.map((slip) => slip.fault).join('; it also ');
    return `the pattern ${quote(pattern)} ${faults}; did you mean ${quote(mended.join("'"))}?`;
  }
  if (count('month') + count('day') + count('dayOfYear') > 0 && count('year') + count('weekYear') === 0) {
    return `the pattern ${quote(pattern)} has no year, so every time would fall in 1970; add yyyy, or read the field as a STRING and add the year in an expression`;
  }
  return undefined;
}
