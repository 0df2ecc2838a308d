import type { Value } from '../../expressions/value.js';
import { columnPatternOf } from '../../plan/column-patterns.js';
import { quote } from '../../support/errors.js';
import { patternOfDigits } from '../../time/date-digits.js';
import { readEpochText, readTimeOfDayText, readTimestampText } from '../../time/parse.js';
import { TimeReading, type ReadOutcome } from '../../time/time-reading.js';
import { wrongType, type ReadTarget } from '../rows/column.js';
import { unzonedTime } from './unzoned-time.js';

type TimeParser = (text: string, reading: TimeReading) => ReadOutcome;

const dayOrMonthFirst = /^\d\d?([./-])\d\d?\1(\d\d|\d{4})\b/;

/** The spellings that a column takes, in the order in which they are tried. */
function parsersOf(target: ReadTarget): TimeParser[] {
  const { type, epoch } = target;
  const pattern = columnPatternOf(target);
  const isTimestamp = type.kind === 'timestamp' || type.kind === 'timestamp-ltz';
  const unit = epoch ?? (isTimestamp && pattern === undefined ? 'millis' : undefined);
  const epochParsers: TimeParser[] = unit === undefined ? [] : [(text, into) => readEpochText(text, unit, into)];
  if (pattern !== undefined) return [pattern.readUnzoned, ...epochParsers];
  return [...epochParsers, type.kind === 'time' ? readTimeOfDayText : readTimestampText];
}

function whyMalformed({ type, pattern }: ReadTarget, text: string): string {
  if (pattern !== undefined) return `it does not match the column's \`pattern\`, ${quote(pattern)}`;
  const match = dayOrMonthFirst.exec(text);
  if (match !== null) {
    const [, separator, year] = match;
    const starting = (...parts: string[]): string => [...parts, 'y'.repeat(year.length)].join(separator);
    return `the day or the month may come first; set the column's \`pattern\`, starting ${starting('dd', 'MM')} or ${starting('MM', 'dd')}`;
  }
  if (/^-?\d+$/.test(text)) {
    return `a number needs the column's \`epoch\`, such as ${type.kind === 'time' ? 'local-micros' : 'days'}`;
  }
  return "it is not an ISO-8601 or SQL spelling; for any other, set the column's `pattern`";
}

function rangeHint(text: string): string {
  const pattern = patternOfDigits(text.trim());
  if (pattern !== undefined) return `; if its digits spell a date, set the column's \`pattern\` to ${pattern}`;
  return Number.isNaN(Number(text)) ? '' : "; if it counts another unit, set the column's `epoch`";
}

export function badTime(target: ReadTarget, text: string, outcome: ReadOutcome): Error {
  if (outcome === 'impossible') return wrongType(target, quote(text), 'there is no such date or time');
  if (outcome !== 'out-of-range') return wrongType(target, quote(text), whyMalformed(target, text));
  return wrongType(target, quote(text), `it is outside the years 0000 to 9999${rangeHint(text)}`);
}

/** Reads a DATE, TIME, TIMESTAMP or TIMESTAMP_LTZ, and leaves the zone to the row reader. */
export function timeReaderOf(target: ReadTarget): (text: string) => Value {
  const parsers = parsersOf(target);
  const reading = new TimeReading();
  return (text) => {
    let outcome: ReadOutcome = 'malformed';
    for (let i = 0; i < parsers.length && outcome === 'malformed'; i++) outcome = parsers[i](text, reading);
    if (outcome === 'read') return unzonedTime(reading.value, reading.isWallClock, reading.abbreviation);
    // MySQL's zero date is NULL whatever the column's pattern.
    if (outcome === 'null' || readTimestampText(text, reading) === 'null') return null;
    throw badTime(target, text, outcome);
  };
}
