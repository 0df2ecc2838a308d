import { isWithinSqlYears } from './calendar.js';
import { millisOf, millisPerDay, type Timestamp, timestampOf } from './instant.js';
import type { ReadOutcome, TimeReading } from './time-reading.js';
import { DOT, MINUS, PLUS, scanner, type TimeScanner } from './time-scanner.js';

export const epochUnits = [
  'seconds',
  'millis',
  'micros',
  'nanos',
  'local-millis',
  'local-micros',
  'local-nanos',
  'days',
] as const;
export type EpochUnit = (typeof epochUnits)[number];

const nanosPerUnit: Record<EpochUnit, number> = {
  seconds: 1e9,
  millis: 1e6,
  micros: 1e3,
  nanos: 1,
  'local-millis': 1e6,
  'local-micros': 1e3,
  'local-nanos': 1,
  days: millisPerDay * 1e6,
};

const mostExactDigits = 15;
/** Far outside the years 0000 to 9999 in any unit, and small enough to keep a power of ten cheap. */
const largestExponent = 1000;
const decimalNumber = /^([+-]?\d+)(?:\.(\d+))?(?:e([+-]?\d+))?$/i;
const decoder = new TextDecoder();

/** An epoch from a binary format. A number with a fraction is read by its shortest decimal spelling. */
export function readEpoch(count: number | bigint, unit: EpochUnit, reading: TimeReading): ReadOutcome {
  if (typeof count === 'bigint') return acceptNanos(count * BigInt(nanosPerUnit[unit]), unit, reading);
  if (!Number.isSafeInteger(count)) return readDecimal(String(count), unit, reading);
  if (unit === 'millis') return accept(count + 0, unit, reading);
  const size = nanosPerUnit[unit];
  if (size >= 1e6) return accept(count * (size / 1e6) + 0, unit, reading);
  const unitsPerMilli = 1e6 / size;
  const rest = ((count % unitsPerMilli) + unitsPerMilli) % unitsPerMilli;
  return accept(timestampOf((count - rest) / unitsPerMilli + 0, rest * size), unit, reading);
}

/** An epoch in decimal digits, with any fraction or exponent. Every digit down to the nanosecond is kept. */
export function readEpochBytes(
  bytes: Uint8Array,
  start: number,
  end: number,
  unit: EpochUnit,
  reading: TimeReading,
): ReadOutcome {
  return scanEpoch(scanner.overBytes(bytes, start, end), unit, reading);
}

export function readEpochText(text: string, unit: EpochUnit, reading: TimeReading): ReadOutcome {
  return scanEpoch(scanner.overText(text), unit, reading);
}

/** `count` divided by ten to the power of `scale`, as a DECIMAL holds it. */
export function readScaledEpoch(count: bigint, scale: number, unit: EpochUnit, reading: TimeReading): ReadOutcome {
  const nanos = count * BigInt(nanosPerUnit[unit]);
  const power = 10n ** BigInt(Math.abs(scale));
  if (scale <= 0) return acceptNanos(nanos * power, unit, reading);
  return acceptNanos(nanos / power - (nanos % power < 0n ? 1n : 0n), unit, reading);
}

/** The count of `unit` that is read as this time; undefined if it would have a fraction. */
export function wholeEpochOf(time: Timestamp, unit: EpochUnit): bigint | undefined {
  const nanos = typeof time === 'bigint' ? time : BigInt(time) * 1_000_000n;
  const size = BigInt(nanosPerUnit[unit]);
  return nanos % size === 0n ? nanos / size : undefined;
}

function scanEpoch(input: TimeScanner, unit: EpochUnit, reading: TimeReading): ReadOutcome {
  if (input.isAtEnd) return 'null';
  if (input.isTooLong) return 'malformed';
  const start = input.position;
  const isNegative = input.take(MINUS);
  if (!isNegative) input.take(PLUS);
  const whole = input.number(1, mostExactDigits);
  const { isAtEnd } = input;
  const next = input.peek();
  const nanos = unit === 'seconds' && !isNegative && input.take(DOT) ? input.fraction() : -1;
  const isFractionalSeconds = nanos >= 0 && input.isAtEnd;

  if (whole < 0 || next === MINUS) return 'malformed';
  if (isAtEnd) return readEpoch(isNegative ? -whole : whole, unit, reading);
  if (isFractionalSeconds)
    return accept(timestampOf(whole * 1000 + Math.floor(nanos / 1e6), nanos % 1e6), unit, reading);
  return readDecimal(decoder.decode(input.bytes.subarray(start, input.end)), unit, reading);
}

function readDecimal(text: string, unit: EpochUnit, reading: TimeReading): ReadOutcome {
  const match = decimalNumber.exec(text);
  if (match === null) return 'malformed';
  const [, whole, fraction = '', exponent = '0'] = match;
  if (Math.abs(Number(exponent)) > largestExponent) return 'out-of-range';
  return readScaledEpoch(BigInt(whole + fraction), fraction.length - Number(exponent), unit, reading);
}

function acceptNanos(nanos: bigint, unit: EpochUnit, reading: TimeReading): ReadOutcome {
  return accept(nanos % 1_000_000n === 0n ? Number(nanos / 1_000_000n) : nanos, unit, reading);
}

function accept(value: Timestamp, unit: EpochUnit, reading: TimeReading): ReadOutcome {
  if (!isWithinSqlYears(millisOf(value))) return 'out-of-range';
  reading.value = value;
  reading.isWallClock = unit !== 'millis' && unit !== 'seconds' && unit !== 'micros' && unit !== 'nanos';
  reading.offset = 0;
  return 'read';
}
