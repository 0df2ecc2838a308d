import { BIGINT, DATE, INT, STRING, type DataType } from '../../expressions/data-type.js';
import { largestPrecision } from '../../expressions/decimal.js';
import { integerOf, type Integer } from '../../expressions/value.js';
import type { EpochUnit } from '../../plan/nodes/source-plan.js';
import type { ConnectWriter } from './connect-writer.js';

/** What a schema says of a value that has no parts. */
export interface Scalar {
  /** The type of the value as it is stored. A time is stored as a count of `unit`, or as text. */
  readonly stored: DataType;
  readonly unit?: EpochUnit;
  /** The type that the stored value stands for, where that is another. */
  readonly meaning?: DataType;
  /** The schema leaves open whether the count is an instant or a wall clock, so a column's `epoch` may say. */
  readonly isKindAssumed?: boolean;
  /** The text ends in Z although the value has no zone. */
  readonly hasFalseZone?: boolean;
}

export function columnTypeOf({ stored, meaning }: Scalar): DataType {
  return meaning ?? stored;
}

/** The column for a decimal whose scale each value gives for itself. */
export const anyScaleDecimal: DataType = { kind: 'decimal', precision: largestPrecision, scale: 9 };

export const variableScaleDecimalName = 'io.debezium.data.VariableScaleDecimal';

function counted(kind: 'time' | 'timestamp' | 'timestamp-ltz', precision: number, unit: EpochUnit): Scalar {
  return { stored: BIGINT, unit, meaning: { kind, precision } };
}

function isoString(meaning: DataType): Scalar {
  return { stored: STRING, meaning, hasFalseZone: true };
}

const days: Scalar = { stored: INT, unit: 'days', meaning: DATE };
const timeMillis = counted('time', 3, 'local-millis');
const timeMicros = counted('time', 3, 'local-micros');
const instantMillis = counted('timestamp-ltz', 3, 'millis');
const wallClockMillis = counted('timestamp', 3, 'local-millis');
const wallClockMicros = counted('timestamp', 6, 'local-micros');
const wallClockNanos = counted('timestamp', 9, 'local-nanos');

/** By the names of Avro, Kafka Connect and Debezium. Debezium's timestamps are a database's wall clocks. */
const timesByName = new Map<unknown, Scalar>([
  ['date', days],
  ['time-millis', timeMillis],
  ['time-micros', timeMicros],
  ['timestamp-millis', instantMillis],
  ['timestamp-micros', counted('timestamp-ltz', 6, 'micros')],
  ['timestamp-nanos', counted('timestamp-ltz', 9, 'nanos')],
  ['local-timestamp-millis', wallClockMillis],
  ['local-timestamp-micros', wallClockMicros],
  ['local-timestamp-nanos', wallClockNanos],
  ['org.apache.kafka.connect.data.Date', days],
  ['org.apache.kafka.connect.data.Time', timeMillis],
  ['io.debezium.time.Date', days],
  ['io.debezium.time.Time', timeMillis],
  ['io.debezium.time.MicroTime', timeMicros],
  ['io.debezium.time.NanoTime', counted('time', 3, 'local-nanos')],
  ['io.debezium.time.Timestamp', wallClockMillis],
  ['io.debezium.time.MicroTimestamp', wallClockMicros],
  ['io.debezium.time.NanoTimestamp', wallClockNanos],
  ['io.debezium.time.IsoDate', isoString(DATE)],
  ['io.debezium.time.IsoTime', isoString({ kind: 'time', precision: 3 })],
  ['io.debezium.time.IsoTimestamp', isoString({ kind: 'timestamp', precision: 9 })],
  ['io.debezium.time.ZonedTimestamp', { stored: STRING, meaning: { kind: 'timestamp-ltz', precision: 6 } }],
]);

export const connectTimestampName = 'org.apache.kafka.connect.data.Timestamp';

const connectTimestamps: Record<ConnectWriter, Scalar> = {
  debezium: wallClockMillis,
  'debezium-like': { ...wallClockMillis, isKindAssumed: true },
  other: { ...instantMillis, isKindAssumed: true },
};

export function timeNamed(name: unknown): Scalar | undefined {
  return timesByName.get(name);
}

/** Far beyond any database's, and small enough to keep a power of ten cheap. */
const largestScale = 20_000;

/** Undefined for a scale that no decimal has. Digits beyond a column's 38 matter only when a value has them. */
export function decimalScalar(precision: unknown, scale: unknown = 0): Scalar | undefined {
  const stored = { kind: 'decimal', precision: Number(precision) || largestPrecision, scale: Number(scale) } as const;
  if (!Number.isInteger(stored.scale) || Math.abs(stored.scale) > largestScale) return undefined;
  const columnScale = Math.max(0, Math.min(stored.scale, largestPrecision));
  const columnPrecision = Math.min(
    Math.max(stored.precision - Math.min(0, stored.scale), columnScale),
    largestPrecision,
  );
  return { stored, meaning: { kind: 'decimal', precision: columnPrecision, scale: columnScale } };
}

/** The logical type that Kafka Connect gives by a name and parameters. */
export function connectScalar(
  name: unknown,
  parameters: Readonly<Record<string, unknown>> | undefined,
  writer: ConnectWriter,
): Scalar | undefined {
  if (name === connectTimestampName) return connectTimestamps[writer];
  if (name !== 'org.apache.kafka.connect.data.Decimal') return timeNamed(name);
  return decimalScalar(parameters?.['connect.decimal.precision'], parameters?.scale);
}

/** A decimal's unscaled value, from two's complement with the high byte first. */
export function unscaledOf(bytes: Buffer, start = 0, end = bytes.length): Integer {
  if (end - start <= 6) return end === start ? 0 : bytes.readIntBE(start, end - start);
  return integerOf(BigInt.asIntN((end - start) * 8, BigInt(`0x${bytes.toString('hex', start, end)}`)));
}

/** The reverse of `unscaledOf`, in the fewest bytes, or in `size` bytes if those are more. */
export function twosComplementOf(unscaled: Integer, size = 1): Buffer {
  const value = BigInt(unscaled);
  let length = size;
  while (BigInt.asIntN(length * 8, value) !== value) length++;
  return Buffer.from(
    BigInt.asUintN(length * 8, value)
      .toString(16)
      .padStart(length * 2, '0'),
    'hex',
  );
}
