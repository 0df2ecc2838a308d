import type { EpochUnit } from '../../plan/nodes/source-plan.js';
import { millisOf } from '../../time/instant.js';
import { readEpochText, readTimestampText, TimeReading, type ReadOutcome } from '../../time/parse.js';
import { compilePattern } from '../../time/pattern.js';
import type { SeenField } from './observe.js';

export type DateOrder = 'day-first' | 'month-first';

/** One way to read a field as times. */
export interface TimeSpelling {
  readonly pattern?: string;
  readonly epoch?: EpochUnit;
  readonly order?: DateOrder;
  readonly hasTimeOfDay: boolean;
  readonly read: (text: string) => TimeReading | undefined;
}

/** A few broken records must not hide what a field is. */
const shareThatMustFit = 0.9;
const [earliestLikely, latestLikely] = [Date.UTC(1995, 0), Date.UTC(2100, 0)];

const datePatterns: readonly { readonly date: string; readonly order?: DateOrder }[] = [
  ...['/', '.', '-'].flatMap((mark) => [
    { date: ['d', 'M', 'yyyy'].join(mark), order: 'day-first' as const },
    { date: ['M', 'd', 'yyyy'].join(mark), order: 'month-first' as const },
  ]),
  { date: 'd/M/yy', order: 'day-first' },
  { date: 'M/d/yy', order: 'month-first' },
  { date: 'd.M.yy', order: 'day-first' },
  ...['yyyy/M/d', 'yyyy.M.d', 'yyyy-MM-dd', 'dd/MMM/yyyy', 'd-MMM-yyyy', 'd MMM yyyy', 'd MMMM yyyy'].map((date) => ({
    date,
  })),
  ...['MMM d, yyyy', 'MMMM d, yyyy', 'MMM d yyyy', 'EEE, d MMM yyyy'].map((date) => ({ date })),
];
const clockPatterns = ['H:mm:ss', 'H:mm', 'H:mm:ss.SSS', 'H:mm:ss,SSS', 'H:mm:ss.SSSSSS', 'h:mm:ss a', 'h:mm a'];
const offsetPatterns = ['', ' Z', ' XXX', 'XXX', ' z'];

function readerOf(read: (text: string, reading: TimeReading) => ReadOutcome): TimeSpelling['read'] {
  return (text) => {
    const reading = new TimeReading();
    return read(text, reading) === 'read' ? reading : undefined;
  };
}

function patternSpelling(pattern: string, hasTimeOfDay: boolean, order?: DateOrder): TimeSpelling {
  return { pattern, order, hasTimeOfDay, read: readerOf(compilePattern(pattern).readText) };
}

let patternSpellings: TimeSpelling[] | undefined;

function allPatternSpellings(): TimeSpelling[] {
  const clocks = clockPatterns.flatMap((clock) => offsetPatterns.map((offset) => clock + offset));
  return (patternSpellings ??= datePatterns.flatMap(({ date, order }) => [
    patternSpelling(date, false, order),
    ...clocks.flatMap((clock) =>
      [' ', ', ', ':'].map((between) => patternSpelling(date + between + clock, true, order)),
    ),
  ]));
}

function numberSpellings(): TimeSpelling[] {
  const epochs = (['seconds', 'millis', 'micros', 'nanos'] as const).map((epoch) => ({
    epoch,
    hasTimeOfDay: true,
    read: readerOf((text, reading) => readEpochText(text, epoch, reading)),
  }));
  return [patternSpelling('yyyyMMddHHmmss', true), ...epochs].map((spelling) => ({
    ...spelling,
    read: (text) => {
      const reading = spelling.read(text);
      const millis = reading === undefined ? NaN : millisOf(reading.value);
      return millis >= earliestLikely && millis < latestLikely ? reading : undefined;
    },
  }));
}

function wordsOf(path: readonly string[]): string[] {
  return path.flatMap((name) => name.split(/[^a-zA-Z]+|(?<=[a-z])(?=[A-Z])/)).map((word) => word.toLowerCase());
}

export function isNamedLikeTime(path: readonly string[]): boolean {
  return wordsOf(path).some((word) => /^(t|ts|at|when|epoch|ms|millis|created|updated|occurred)$|time|date/.test(word));
}

export function isNamedLikeId(path: readonly string[]): boolean {
  return wordsOf(path).some((word) =>
    /^(id|uuid|no|number|code|zip|phone|key|year|version|seq|status|port)$/.test(word),
  );
}

/** The spellings that fit a field's values: none if it holds no times, and two if day and month could be swapped. */
export function timeSpellingsOf({ path, values }: SeenField): TimeSpelling[] {
  const probes = values.slice(0, 5).map(({ text }) => text);
  if (!probes.some((text) => /\d/.test(text))) return [];
  const fitting = (spellings: readonly TimeSpelling[]): TimeSpelling[] => {
    const plausible = spellings.filter(({ read }) => probes.some((text) => read(text) !== undefined));
    const counts = plausible.map(({ read }) => values.filter(({ text }) => read(text) !== undefined).length);
    const best = Math.max(values.length * shareThatMustFit, ...counts);
    return plausible.filter((_, index) => counts[index] >= best);
  };
  if (probes.some((text) => /^\d+(\.\d+)?$/.test(text))) {
    const isLikely = isNamedLikeTime(path) || (!isNamedLikeId(path) && probes.every((text) => /^\d{13}$/.test(text)));
    return isLikely ? fitting(numberSpellings()).slice(0, 1) : [];
  }
  const iso = fitting([{ hasTimeOfDay: probes.some((text) => text.length > 10), read: readerOf(readTimestampText) }]);
  const fits = iso.length > 0 ? iso : fitting(allPatternSpellings());
  return fits.filter(({ order }, index) => fits.findIndex((other) => other.order === order) === index);
}
