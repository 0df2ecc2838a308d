import { separatorShownBy } from '../../formats/csv/numbers.js';
import { quote } from '../../support/errors.js';
import { formatDate, formatIsoInstant } from '../../time/format.js';
import { millisOf, type Timestamp } from '../../time/instant.js';
import type { TimeReading } from '../../time/parse.js';
import type { TimeZone } from '../../time/time-zone.js';
import { instantIn } from '../../time/timestamps.js';
import { daysOf } from '../../time/calendar.js';
import { isNamedLikeTime, type TimeSpelling } from './guess-time.js';
import type { SeenField, SeenValue } from './observe.js';

export interface ColumnGuess extends SeenField {
  readonly name: string;
  /** Absent for a field that is left for the user to declare. */
  readonly type?: string;
  readonly spelling?: TimeSpelling;
}

export interface EventTimeGuess {
  readonly column: ColumnGuess;
  /** How far behind the newest before it the most delayed record was, and the record at the 99th percentile. */
  readonly worstDelay: number;
  readonly usualDelay: number;
}

const mostMoneyDigits = 4;

/** A name that SQL can use without quotes, unless it is a keyword. */
export function columnNameOf(path: readonly string[], taken: ReadonlySet<string>): string {
  const joined = path.join('_').replace(/[^\p{L}\p{N}_]+/gu, '_');
  let name = joined.replace(/^_+(?=.)|(?<=.)_+$/g, '').replace(/^(?=\d|$)/, '_');
  while (taken.has(name)) name += '_';
  return name;
}

function numberTypeOf(values: readonly SeenValue[]): string | undefined {
  const hasDecimalComma = values.some(({ kind, text }) => kind === 'cell' && separatorShownBy(text) === ',');
  const texts = values.map(({ kind, text }) => {
    if (kind !== 'cell' || !/^-?[\d.,]+$/.test(text) || (!hasDecimalComma && separatorShownBy(text) === undefined))
      return text;
    return hasDecimalComma ? text.replaceAll('.', '').replace(',', '.') : text.replaceAll(',', '');
  });
  // A leading zero marks a code, not a number.
  if (!texts.every((text) => /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/.test(text))) return undefined;
  const longest = (part: RegExp): number =>
    texts.reduce((most, text) => Math.max(most, part.exec(text)?.[1].length ?? 0), 0);
  const [digits, scale] = [longest(/(\d+)/), longest(/\.(\d+)/)];
  if (scale > mostMoneyDigits || texts.some((text) => /e/i.test(text))) return 'DOUBLE';
  if (digits > 30) return undefined;
  if (scale > 0) return `DECIMAL(${digits > 12 ? 38 : 18}, ${Math.max(scale, 2)})`;
  if (values.every(({ kind }) => kind === 'string')) return undefined;
  return digits < 19 || texts.every((text) => BigInt.asIntN(64, BigInt(text)) === BigInt(text))
    ? 'BIGINT'
    : 'DECIMAL(38, 0)';
}

export function typeOf({ values }: SeenField, spelling: TimeSpelling | undefined): string | undefined {
  if (spelling !== undefined) {
    if (!spelling.hasTimeOfDay) return 'DATE';
    return `TIMESTAMP_LTZ(${values.some(({ text }) => typeof spelling.read(text)?.value === 'bigint') ? 9 : 3})`;
  }
  if (values.length === 0) return 'STRING';
  if (values.some(({ kind }) => kind === 'list')) return undefined;
  if (values.every(({ kind, text }) => kind !== 'string' && /^(true|false)$/i.test(text))) return 'BOOLEAN';
  return numberTypeOf(values) ?? 'STRING';
}

function instantOf({ value, isWallClock }: TimeReading, zone: TimeZone): Timestamp {
  return isWallClock ? instantIn(zone, value) : value;
}

/** The first of a field's values that a spelling reads. */
export function firstReading({ values }: SeenField, { read }: TimeSpelling): { seen: SeenValue; reading: TimeReading } {
  const seen = values.find(({ text }) => read(text) !== undefined) as SeenValue;
  return { seen, reading: read(seen.text) as TimeReading };
}

/** A value from the sample and what it is read as. */
export function exampleOf(column: ColumnGuess, zone: TimeZone): string {
  const shown = ({ kind, text }: SeenValue): string =>
    kind === 'string' || kind === 'cell' ? quote(text) : text.slice(0, 80);
  if (column.spelling === undefined)
    return column.values.length === 0 ? 'never has a value in the sample' : shown(column.values[0]);
  const { seen, reading } = firstReading(column, column.spelling);
  const decoded =
    column.type === 'DATE'
      ? formatDate(daysOf(millisOf(reading.value)))
      : formatIsoInstant(instantOf(reading, zone), zone);
  return `${shown(seen)} is ${decoded}`;
}

function disorderOf(column: ColumnGuess, zone: TimeZone): EventTimeGuess {
  const newest = new Map<number, number>();
  const delays = column.values.flatMap(({ text, partition }) => {
    const reading = column.spelling?.read(text);
    if (reading === undefined) return [];
    const time = millisOf(instantOf(reading, zone));
    newest.set(partition, Math.max(time, newest.get(partition) ?? time));
    return (newest.get(partition) ?? time) - time;
  });
  delays.sort((a, b) => a - b);
  return { column, worstDelay: delays[delays.length - 1], usualDelay: delays[Math.ceil(delays.length * 0.99) - 1] };
}

/** Prefers a time of day to a date, then a field that every record has, then a telling name, then the one most in order. */
export function guessEventTime(candidates: readonly ColumnGuess[], zone: TimeZone): EventTimeGuess | undefined {
  const nameScore = ({ name, path }: ColumnGuess): number =>
    /event|occur|happen/i.test(name)
      ? 2
      : /updat|modif|ingest|receiv|process|expir|birth/i.test(name)
        ? -1
        : Number(isNamedLikeTime(path));
  const byLikelihood = (a: EventTimeGuess, b: EventTimeGuess): number =>
    Number(b.column.spelling?.hasTimeOfDay) - Number(a.column.spelling?.hasTimeOfDay) ||
    b.column.values.length - a.column.values.length ||
    nameScore(b.column) - nameScore(a.column) ||
    a.usualDelay - b.usualDelay;
  return candidates
    .map((column) => disorderOf(column, zone))
    .sort(byLikelihood)
    .at(0);
}
