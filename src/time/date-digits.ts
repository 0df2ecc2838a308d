import { isRealDate } from './calendar.js';

const longestPattern = 'yyyyMMddHHmmssSSS';
const clock = String.raw`(?:(?:[01]\d|2[0-3])(?:[0-5]\d(?:[0-5]\d(?:\d{3})?)?)?)?`;
const withCentury = new RegExp(String.raw`^((?:19|20)\d\d)(\d\d)(?:(\d\d)${clock})?$`);
const withoutCentury = new RegExp(String.raw`^(?=\d{12}$)([23]\d)(\d\d)(\d\d)${clock}$`);

/** The pattern by which a number's digits spell a date, as 202610201230 does by `yyyyMMddHHmm`. */
export function patternOfDigits(digits: string): string | undefined {
  const spellsDate = (shape: RegExp): boolean => {
    const [, year, month, day = '01'] = shape.exec(digits) ?? [];
    return isRealDate(Number(year), Number(month), Number(day));
  };
  if (spellsDate(withCentury)) return longestPattern.slice(0, digits.length);
  return spellsDate(withoutCentury) ? 'yyMMddHHmmss' : undefined;
}
