import { quote } from '../../support/errors.js';
import type { CalendarField } from '../calendar-fields.js';
import { flatten, PatternError, type PatternSyntax } from './elements.js';
import { parsePattern } from './syntax.js';

export type PatternUse = 'reading' | 'writing';

interface Usage {
  readonly has: (...fields: CalendarField[]) => boolean;
  /** The pattern without its quoted text. */
  readonly letters: string;
  readonly syntax: PatternSyntax;
  readonly use: PatternUse;
}

/** A letter that is valid Java but, in this company, nearly always a slip for another. */
interface Slip {
  readonly applies: (usage: Usage) => boolean;
  readonly fault: string;
  readonly mend: readonly [wrong: RegExp, right: string];
}

const hours: CalendarField[] = ['hour', 'hourTo24', 'hourTo12', 'hourTo11'];
const minuteInDate = /[yYu][-/.]mm[-/.][dD]|d[-/.]mm[-/.][yYu]/;

const slips: readonly Slip[] = [
  {
    applies: ({ has }) => has('weekYear') && !has('week'),
    fault: 'has YYYY, the year of a week, but no week, so it would be wrong around New Year; the calendar year is yyyy',
    mend: [/Y/g, 'y'],
  },
  {
    applies: ({ has, use }) =>
      use === 'writing' && has('week') && has('year') && !has('weekYear', 'month', 'day', 'dayOfYear'),
    fault: "has a week beside the calendar year, so it would be wrong around New Year; a week's year is YYYY",
    mend: [/[yu]/g, 'Y'],
  },
  {
    applies: ({ letters, syntax }) => syntax === 'legacy' && letters.includes('uu'),
    fault: 'has uuuu, which in this function is the weekday; the year is yyyy',
    mend: [/u/g, 'y'],
  },
  {
    applies: ({ has }) => has('hourTo12', 'hourTo11') && !has('halfOfDay'),
    fault: 'has hh, the hour on a 12-hour clock, but no a for AM or PM; the hour of the day is HH',
    mend: [/[hK]/g, 'H'],
  },
  {
    applies: ({ has, letters }) => has('dayOfYear') && !has('day') && (has('month') || minuteInDate.test(letters)),
    fault: 'has DD, the day of the year, beside a month; the day of the month is dd',
    mend: [/D/g, 'd'],
  },
  {
    applies: ({ has, letters }) => {
      if (minuteInDate.test(letters)) return true;
      if (!has('minute') || has('month')) return false;
      const hasYear = has('year', 'weekYear');
      return has(...hours) ? hasYear && has('day') : (hasYear || has('day')) && !has('second');
    },
    fault: 'has mm, the minute, in place of the month; the month is MM',
    mend: [/(?<![Hh]:?)mm(?!:)/, 'MM'],
  },
  {
    applies: ({ has, letters }) => /[Hh]:?MM(?!M)/.test(letters) && (!has('minute') || minuteInDate.test(letters)),
    fault: 'has MM, the month, after the hour; the minute is mm',
    mend: [/(?<=[Hh]:?)MM/, 'mm'],
  },
  {
    applies: ({ has, letters }) => !has('second') && /(:|mm|MM)SS(?!S)/.test(letters),
    fault: 'has SS, a fraction of a second, and no second; the second is ss',
    mend: [/(?<=:|mm|MM)SS(?!S)/, 'ss'],
  },
  {
    applies: ({ letters }) => /ss[.,]s/.test(letters),
    fault: 'has s, the second, after the second; its fraction is SSS',
    mend: [/(?<=ss[.,])s+/, 'SSS'],
  },
];

function fieldsOf(pattern: string, syntax: PatternSyntax): CalendarField[] {
  return flatten(parsePattern(pattern, syntax)).flatMap((element) => ('field' in element ? element.field : []));
}

/** What is likely wrong with a pattern, with the fix. Throws a PatternError for one that is not valid. */
export function slipIn(pattern: string, syntax: PatternSyntax, use: PatternUse): string | undefined {
  const fields = fieldsOf(pattern, syntax);
  const has: Usage['has'] = (...wanted) => wanted.some((field) => fields.includes(field));
  const letters = pattern.replace(/'[^']*'/g, "'");
  const found = slips.filter((slip) => slip.applies({ has, letters, syntax, use }));
  if (found.length > 0) {
    const mendLetters = (text: string): string => found.reduce((mended, { mend }) => mended.replace(...mend), text);
    const mended = pattern.split("'").map((part, index) => (index % 2 === 0 ? mendLetters(part) : part));
    const faults = found.map((slip) => slip.fault).join('; it also ');
    return `the pattern ${quote(pattern)} ${faults}; did you mean ${quote(mended.join("'"))}?`;
  }
  if (use === 'writing' || !has('month', 'day', 'dayOfYear') || has('year', 'weekYear')) return undefined;
  return `the pattern ${quote(pattern)} has no year, so every time would fall in 1970; add yyyy, or read the field as a STRING and add the year in an expression`;
}

/** Why a column may not have this pattern, or undefined if it may. */
export function checkColumnPattern(pattern: string): string | undefined {
  try {
    if (fieldsOf(pattern, 'modern').length > 0) return slipIn(pattern, 'modern', 'reading');
  } catch (error) {
    if (error instanceof PatternError) return error.message;
    throw error;
  }
  return `the pattern ${quote(pattern)} reads no part of a time; try "yyyy-MM-dd HH:mm:ss"`;
}
