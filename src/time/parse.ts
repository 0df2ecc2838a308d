import { daysFromCivil, isRealDate } from './calendar.js';
import { FixedLayout } from './fixed-layout.js';
import { millisPerDay, millisPerHour, millisPerMinute, millisPerSecond, timestampOf } from './instant.js';
import { type ReadOutcome, TimeReading } from './time-reading.js';
import { COLON, COMMA, DOT, MINUS, SPACE, scanner, type TimeScanner } from './time-scanner.js';
import { nanosPerMilli } from './timestamps.js';

export { type EpochUnit, readEpoch, readEpochBytes, readEpochText } from './epoch.js';
export { type ReadOutcome, TimeReading } from './time-reading.js';

const OPENING_BRACKET = 0x5b;
const CLOSING_BRACKET = 0x5d;

// What `scanNanosOfDay` returns in place of a time.
const MALFORMED = -1;
const IMPOSSIBLE = -2;
const nanosPerDay = millisPerDay * nanosPerMilli;

const dateLength = 'yyyy-MM-dd'.length;
const isoLayout = new FixedLayout('yyyy-MM-ddTHH:mm:ss');
const sqlLayout = new FixedLayout('yyyy-MM-dd HH:mm:ss');

/**
 * Reads the ISO-8601 and SQL spellings of a date, with or without a time and an offset: `2024-05-20`,
 * `2024-5-20 9:30`, `2024-05-20T10:30:00.123456789+08:00`, `2024-05-20 10:30:00 UTC`, `20240520T103000Z`.
 */
export function readTimestampBytes(bytes: Uint8Array, start: number, end: number, reading: TimeReading): ReadOutcome {
  return scanTimestamp(scanner.overBytes(bytes, start, end), reading);
}

export function readTimestampText(text: string, reading: TimeReading): ReadOutcome {
  return scanTimestamp(scanner.overText(text), reading);
}

function scanTimestamp(input: TimeScanner, reading: TimeReading): ReadOutcome {
  if (input.isAtEnd) return 'null';
  if (input.isTooLong) return 'malformed';
  const start = input.position;
  if (scanUsualTimestamp(input, reading)) return 'read';
  input.position = start;
  return scanAnyTimestamp(input, reading);
}

/** The fast path: a real date and time with every digit written, then any fraction and offset. */
function scanUsualTimestamp(input: TimeScanner, reading: TimeReading): boolean {
  const { bytes, position } = input;
  if (input.end - position < isoLayout.length) return false;
  const wallClock = (bytes[position + dateLength] === SPACE ? sqlLayout : isoLayout).read(bytes, position);
  input.position += isoLayout.length;
  const nanos = input.take(DOT) ? input.fraction() : 0;
  const isWallClock = input.isAtEnd;
  const offset = isWallClock ? 0 : input.offset();
  if (Number.isNaN(wallClock + offset) || nanos < 0 || !input.isAtEnd) return false;
  const millis = (nanos / nanosPerMilli) | 0;
  reading.isWallClock = isWallClock;
  reading.offset = offset;
  reading.value = timestampOf(wallClock + millis - offset, nanos - millis * nanosPerMilli);
  return true;
}

function scanAnyTimestamp(input: TimeScanner, reading: TimeReading): ReadOutcome {
  const year = input.number(4, 4);
  const hasSeparators = input.take(MINUS);
  const month = input.number(hasSeparators ? 1 : 2, 2);
  const day = hasSeparators && !input.take(MINUS) ? -1 : input.number(hasSeparators ? 1 : 2, 2);
  if (year < 0 || month < 0 || day < 0) return 'malformed';

  let nanosOfDay = 0;
  let offset: number | undefined;
  if (!input.isAtEnd) {
    if (input.take(SPACE)) input.skipSpaces();
    else if (!input.takeWord('t')) return 'malformed';
    nanosOfDay = scanNanosOfDay(input, hasSeparators);
    if (!input.isAtEnd) offset = scanFinalOffset(input);
    if (nanosOfDay === MALFORMED || Number.isNaN(offset)) return 'malformed';
  }
  if (year === 0 && month === 0 && day === 0 && nanosOfDay === 0) return 'null';
  if (nanosOfDay === IMPOSSIBLE || !isRealDate(year, month, day)) return 'impossible';
  if (nanosOfDay === nanosPerDay && year === 9999 && month === 12 && day === 31) return 'out-of-range';

  const millis = Math.floor(nanosOfDay / nanosPerMilli);
  const wallClock = daysFromCivil(year, month, day) * millisPerDay + millis;
  reading.isWallClock = offset === undefined;
  reading.offset = offset ?? 0;
  reading.value = timestampOf(wallClock - reading.offset, nanosOfDay - millis * nanosPerMilli);
  return 'read';
}

/** `10:30`, `10:30:00` or `10:30:00.123`, as that wall clock on 1970-01-01. */
export function readTimeOfDayText(text: string, reading: TimeReading): ReadOutcome {
  const input = scanner.overText(text);
  if (input.isAtEnd) return 'null';
  const nanosOfDay = input.isTooLong ? MALFORMED : scanNanosOfDay(input, true);
  if (nanosOfDay === MALFORMED || !input.isAtEnd) return 'malformed';
  if (nanosOfDay === IMPOSSIBLE || nanosOfDay === nanosPerDay) return 'impossible';
  reading.value = timestampOf(Math.floor(nanosOfDay / nanosPerMilli), nanosOfDay % nanosPerMilli);
  reading.isWallClock = true;
  reading.offset = 0;
  return 'read';
}

/** Up to and including 24:00:00, ISO's spelling of the end of a day. */
function scanNanosOfDay(input: TimeScanner, hasSeparators: boolean): number {
  const fewestDigits = hasSeparators ? 1 : 2;
  const hour = input.number(fewestDigits, 2);
  const minute = hasSeparators && !input.take(COLON) ? -1 : input.number(fewestDigits, 2);
  let second = 0;
  let nanos = 0;
  if (hasSeparators ? input.take(COLON) : input.digitsAhead() > 0) {
    second = input.number(fewestDigits, 2);
    if (input.take(DOT) || input.take(COMMA)) nanos = input.fraction();
  }
  if (hour < 0 || minute < 0 || second < 0 || nanos < 0) return MALFORMED;
  const total = (hour * millisPerHour + minute * millisPerMinute + second * millisPerSecond) * nanosPerMilli + nanos;
  return minute > 59 || second > 59 || total > nanosPerDay ? IMPOSSIBLE : total;
}

/** NaN unless the rest is an offset. Java adds the zone's id in brackets, which the offset makes redundant. */
function scanFinalOffset(input: TimeScanner): number {
  input.skipSpaces();
  const offset = input.offset();
  const isLast = input.isAtEnd || (input.peek() === OPENING_BRACKET && input.bytes[input.end - 1] === CLOSING_BRACKET);
  return isLast ? offset : NaN;
}

/** For cold paths, such as a setting: undefined unless the text is a date or a timestamp. */
export function parseTimestamp(text: string): TimeReading | undefined {
  const reading = new TimeReading();
  return readTimestampText(text, reading) === 'read' ? reading : undefined;
}
