import { millisOf, type WallClock } from './instant.js';
import { flatten, type PatternSyntax } from './patterns/elements.js';
import { withFixedLayout } from './patterns/fixed-parser.js';
import { formatterOf, type PatternFormatter } from './patterns/formatter.js';
import { parserOf, type PatternParser } from './patterns/parser.js';
import { isHour, markedZoneOf, markQuotedZones } from './patterns/quoted-zone.js';
import { parsePattern } from './patterns/syntax.js';
import { offsetOfAbbreviation } from './patterns/zone-names.js';
import type { ReadOutcome, TimeReading } from './time-reading.js';
import { scanner, type TimeScanner } from './time-scanner.js';
import type { TimeZone } from './time-zone.js';
import { addMillis } from './timestamps.js';
import { utc } from './zones.js';

export { PatternError, type PatternSyntax } from './patterns/elements.js';
export { checkColumnPattern } from './patterns/slips.js';

/** An abbreviation such as PST is read as `home` uses it, and only otherwise as most of the world does. */
export interface TimePattern {
  readonly readBytes: (
    bytes: Uint8Array,
    start: number,
    end: number,
    reading: TimeReading,
    home?: TimeZone,
  ) => ReadOutcome;
  readonly readText: (text: string, reading: TimeReading, home?: TimeZone) => ReadOutcome;
  /** For a caller that learns the home zone later. It gives a wall clock and its `abbreviation`, if it has one. */
  readonly readUnzoned: (text: string, reading: TimeReading) => ReadOutcome;
  readonly format: PatternFormatter;
  /** Whether it has an offset or a zone, which only an instant can give. */
  readonly showsZone: boolean;
  readonly hasDateAndHour: boolean;
  /** The zone that it spells as plain text, such as `'Z'`, if it shows no other. */
  readonly quotedZone: TimeZone | undefined;
}

/** Throws a PatternError for a pattern that is not valid. Java, and so Flink, never reads a quoted zone. */
export function compilePattern(
  pattern: string,
  syntax: PatternSyntax = 'modern',
  readsQuotedZone = false,
): TimePattern {
  const elements = parsePattern(pattern, syntax);
  const marked = markQuotedZones(elements);
  const parseUnzoned = withFixedLayout(elements, parserOf(readsQuotedZone ? marked : elements, syntax));
  const parts = flatten(elements);
  const kinds = new Set(parts.map(({ kind }) => kind));
  const namesZone = kinds.has('zone-id') || kinds.has('zone-name');
  const showsZone = namesZone || kinds.has('offset');
  const parse = namesZone ? withAbbreviations(parseUnzoned) : parseUnzoned;
  return {
    readBytes: (bytes, start, end, reading, home) => parse(scanner.overBytes(bytes, start, end), reading, home),
    readText: (text, reading, home) => parse(scanner.overText(text), reading, home),
    readUnzoned: (text, reading) => parseUnzoned(scanner.overText(text), reading),
    format: formatterOf(elements),
    showsZone,
    hasDateAndHour: parts.some(isHour) && parts.some((part) => 'field' in part && /^(year|weekYear)$/.test(part.field)),
    quotedZone: showsZone ? undefined : markedZoneOf(marked),
  };
}

type ZonedParser = (input: TimeScanner, reading: TimeReading, home?: TimeZone) => ReadOutcome;

function withAbbreviations(parse: PatternParser): ZonedParser {
  return (input, reading, home = utc) => {
    const outcome = parse(input, reading);
    if (outcome !== 'read' || reading.abbreviation === undefined) return outcome;
    const offset = offsetOfAbbreviation(reading.abbreviation, millisOf(reading.value) as WallClock, home);
    if (offset === undefined) return 'malformed';
    reading.value = addMillis(reading.value, -offset);
    reading.offset = offset;
    reading.isWallClock = false;
    return 'read';
  };
}
