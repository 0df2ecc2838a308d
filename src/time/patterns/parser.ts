import { floorModulo } from '../calendar.js';
import type { ReadOutcome, TimeReading } from '../time-reading.js';
import type { TimeScanner } from '../time-scanner.js';
import type { TimeZone } from '../time-zone.js';
import { powersOfTen } from '../timestamps.js';
import { findTimeZone } from '../zones.js';
import type { NumberElement, PatternElement, PatternSyntax } from './elements.js';
import { offsetSlot, ParsedFields, slots } from './parsed-fields.js';
import { isAbbreviation } from './zone-names.js';

export type PatternParser = (input: TimeScanner, reading: TimeReading) => ReadOutcome;

/** Takes one element from the input; false if it is not there. */
type ElementParser = (input: TimeScanner, fields: ParsedFields) => boolean;

const zoneIdStart = /^[A-Za-z][\w+/-]*/;
const longestZoneId = 40;
const decoder = new TextDecoder();

export function parserOf(elements: readonly PatternElement[], syntax: PatternSyntax): PatternParser {
  const parsers = parsersOf(withoutOuterSpaces(elements), syntax);
  const fields = new ParsedFields();
  return (input, reading) => {
    if (input.isAtEnd) return 'null';
    fields.filled = 0;
    if (input.isTooLong || !takeAll(parsers, input, fields)) return 'malformed';
    const isWhole = input.isAtEnd || (syntax === 'legacy' && input.digitsAhead() === 0);
    return isWhole ? fields.resolve(reading) : 'malformed';
  };
}

/** The scanner drops white space around the text, so the pattern must not ask for it. */
function withoutOuterSpaces(elements: readonly PatternElement[]): readonly PatternElement[] {
  const isContent = (element: PatternElement): boolean => element.kind !== 'literal' || element.text.trim() !== '';
  return elements.slice(elements.findIndex(isContent), elements.findLastIndex(isContent) + 1);
}

function takeAll(parsers: readonly ElementParser[], input: TimeScanner, fields: ParsedFields): boolean {
  for (let i = 0; i < parsers.length; i++) if (!parsers[i](input, fields)) return false;
  return true;
}

function parsersOf(elements: readonly PatternElement[], syntax: PatternSyntax): ElementParser[] {
  return elements.map((element, index) => elementParserOf(element, digitsAtStart(elements.slice(index + 1)), syntax));
}

/** The digits that a number must leave for the numbers straight after it, as `d` must in `dMMyyyy`. */
function digitsAtStart(elements: readonly PatternElement[]): number {
  let digits = 0;
  for (const element of elements) {
    if (element.kind === 'number') digits += element.fewestDigits;
    else if (element.kind === 'fraction') digits += element.digits;
    else break;
  }
  return digits;
}

function elementParserOf(element: PatternElement, reservedDigits: number, syntax: PatternSyntax): ElementParser {
  switch (element.kind) {
    case 'literal':
      return element.zone === undefined ? literalParser(element.text) : quotedZoneParser(element.text, element.zone);
    case 'number':
      return syntax === 'legacy' && reservedDigits === 0
        ? anyWidthParser(element)
        : numberParser(element, reservedDigits);
    case 'name':
      return nameParser(slots[element.field], element.names);
    case 'fraction':
      return (input, fields) => {
        const value = input.number(element.digits, element.digits);
        return value >= 0 && fields.set(slots.nanoOfSecond, value * powersOfTen[9 - element.digits]);
      };
    case 'offset':
      return takeOffset;
    case 'zone-id':
    case 'zone-name':
      return (input, fields) => takeZone(input, fields, element.kind === 'zone-id');
    case 'padded': {
      const parser = elementParserOf(element.element, reservedDigits, syntax);
      return (input, fields) => {
        input.skipSpaces();
        return parser(input, fields);
      };
    }
    case 'optional':
      return optionalParser(parsersOf(element.elements, syntax));
  }
}

function literalParser(text: string): ElementParser {
  const bytes = new TextEncoder().encode(text);
  return (input) => {
    for (let i = 0; i < bytes.length; i++) if (!input.take(bytes[i])) return false;
    return true;
  };
}

function quotedZoneParser(text: string, zone: TimeZone): ElementParser {
  const takeText = literalParser(text);
  return (input, fields) => {
    fields.setZone(zone);
    return takeText(input, fields);
  };
}

function numberParser(
  { field, fewestDigits, mostDigits, baseYear }: NumberElement,
  reservedDigits: number,
): ElementParser {
  const slot = slots[field];
  const sharesDigits = reservedDigits > 0 && fewestDigits < mostDigits;
  return (input, fields) => {
    const available = sharesDigits ? Math.min(mostDigits, input.digitsAhead() - reservedDigits) : mostDigits;
    const value = input.number(fewestDigits, available);
    return value >= 0 && fields.set(slot, baseYear === undefined ? value : yearFrom(baseYear, value));
  };
}

function anyWidthParser({ field, mostDigits, baseYear }: NumberElement): ElementParser {
  return (input, fields) => {
    input.skipSpaces();
    const digits = input.digitsAhead();
    // SimpleDateFormat would take `.123456` for two minutes' worth of milliseconds.
    if (field === 'milliOfSecond' && digits > 3) return fields.set(slots.nanoOfSecond, input.fraction());
    const value = input.number(1, baseYear === undefined ? mostDigits : 4);
    const isShortYear = baseYear !== undefined && digits === 2;
    return value >= 0 && fields.set(slots[field], isShortYear ? yearFrom(baseYear, value) : value);
  };
}

function yearFrom(baseYear: number, lastTwoDigits: number): number {
  return baseYear + floorModulo(lastTwoDigits - baseYear, 100);
}

function nameParser(slot: number, names: readonly string[]): ElementParser {
  const words = names.map((name) => name.toLowerCase());
  return (input, fields) => {
    for (let i = 0; i < words.length; i++) if (input.takeWord(words[i])) return fields.set(slot, i + 1);
    return false;
  };
}

function optionalParser(parsers: readonly ElementParser[]): ElementParser {
  return (input, fields) => {
    const { position } = input;
    const { filled } = fields;
    if (!takeAll(parsers, input, fields)) {
      input.position = position;
      fields.filled = filled;
    }
    return true;
  };
}

/** Every spelling of an offset is taken, whichever the pattern would write: none of them can be misread. */
function takeOffset(input: TimeScanner, fields: ParsedFields): boolean {
  const offset = input.offset();
  return !Number.isNaN(offset) && fields.set(offsetSlot, offset);
}

/** A few names are both: the id CET follows summer time, and the abbreviation CET does not. */
function takeZone(input: TimeScanner, fields: ParsedFields, prefersId: boolean): boolean {
  const ahead = input.bytes.subarray(input.position, Math.min(input.end, input.position + longestZoneId));
  const name = zoneIdStart.exec(decoder.decode(ahead))?.[0];
  if (name === undefined || /^(UTC|GMT)([+-]|$)/i.test(name)) return takeOffset(input, fields);
  input.position += name.length;
  const upper = name.toUpperCase();
  const abbreviation = isAbbreviation(upper) ? upper : undefined;
  const zone = prefersId ? (findTimeZone(name) ?? abbreviation) : (abbreviation ?? findTimeZone(name));
  if (zone !== undefined) fields.setZone(zone);
  return zone !== undefined;
}
