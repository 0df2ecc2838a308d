import type { CalendarField } from '../calendar-fields.js';
import { FixedLayout } from '../fixed-layout.js';
import { timestampOf } from '../instant.js';
import { nanosPerMilli, powersOfTen } from '../timestamps.js';
import type { PatternElement } from './elements.js';
import type { PatternParser } from './parser.js';

const fieldPictures: Partial<Record<CalendarField, string>> = {
  year: 'yyyy',
  month: 'MM',
  day: 'dd',
  hour: 'HH',
  minute: 'mm',
  second: 'ss',
};

/** The element as a FixedLayout spells it, if its width is fixed. */
function pictureOf(element: PatternElement): string | undefined {
  if (element.kind === 'literal') return /^[ ,./:T_-]+$/.test(element.text) ? element.text : undefined;
  if (element.kind !== 'number') return undefined;
  const picture = fieldPictures[element.field];
  return picture?.length === element.fewestDigits ? picture : undefined;
}

/** Puts a fast path before `general`, for a pattern of fixed-width numbers that may end in a fraction. */
export function withFixedLayout(elements: readonly PatternElement[], general: PatternParser): PatternParser {
  const last = elements.at(-1);
  const fractionDigits = last?.kind === 'fraction' ? last.digits : 0;
  const pictures = elements.slice(0, fractionDigits > 0 ? -1 : undefined).map(pictureOf);
  const timesUsed = Object.values(fieldPictures).map((field) => pictures.filter((picture) => picture === field).length);
  const hasDate = timesUsed.slice(0, 3).every((count) => count === 1);
  if (!hasDate || timesUsed.some((count) => count > 1) || pictures.includes(undefined)) return general;

  const layout = new FixedLayout(pictures.join(''));
  return (input, reading) => {
    const start = input.position;
    if (input.end - start !== layout.length + fractionDigits) return general(input, reading);
    const wallClock = layout.read(input.bytes, start);
    input.position += layout.length;
    const nanos = input.number(fractionDigits, fractionDigits) * powersOfTen[9 - fractionDigits];
    input.position = start;
    if (Number.isNaN(wallClock) || nanos < 0) return general(input, reading);
    const millis = (nanos / nanosPerMilli) | 0;
    reading.value = timestampOf(wallClock + millis, nanos - millis * nanosPerMilli);
    reading.isWallClock = true;
    reading.offset = 0;
    reading.abbreviation = undefined;
    return 'read';
  };
}
