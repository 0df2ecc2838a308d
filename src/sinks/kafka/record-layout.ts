import { INT, type Field } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import type { Encoder } from '../../formats/format.js';
import { createJsonEncoder } from '../../formats/json/encoder.js';
import type { RecordHeader } from '../../formats/record.js';
import { keySchemaHeader, schemaHeaderOf } from '../../formats/registry/framing.js';
import type { TimestampSpelling } from '../../formats/text/value-spelling.js';
import type { RowShape, SinkPlan } from '../../plan/nodes/sink-plan.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { BadValueError, PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { millisOf, type Timestamp, type WallClock } from '../../time/instant.js';
import { timeZoneOf } from '../../time/zones.js';
import type { RowOrigin } from '../sink.js';
import type { KafkaSinkOptions } from './options.js';

/** Appends the row's key, or gives false if it has none. */
type KeyEncoder = (row: Row, origin: RowOrigin, output: ByteWriter) => boolean;
type TimeReader = (row: Row) => number | undefined;

/** How the rows of one query become records. */
export interface RecordLayout {
  readonly encodeKey: KeyEncoder;
  readonly headersOf: (origin: RowOrigin) => RecordHeader[] | undefined;
  readonly timeOf: TimeReader;
  readonly valueColumns: readonly Field[];
  /** Gives the row's values for `valueColumns`. */
  readonly valuesOf: (row: Row) => Row;
}

/** Throws a PipelineError if an option names a column that these rows lack. */
export function recordLayoutOf(sink: SinkPlan, shape: RowShape): RecordLayout {
  return {
    encodeKey: keyEncoderOf(sink, shape),
    headersOf: headerReaderOf(sink, shape),
    timeOf: timeReaderOf(sink, shape),
    ...valueLayoutOf(sink, shape),
  };
}

function valueLayoutOf(sink: SinkPlan, shape: RowShape): Pick<RecordLayout, 'valueColumns' | 'valuesOf'> {
  const { omit = [] } = sink.connector.options as KafkaSinkOptions;
  if (omit.length === 0) return { valueColumns: shape.columns, valuesOf: (row) => row };
  const omitted = omit.map((name) => columnIndex(sink, shape, 'omit', name));
  const kept = [...shape.columns.keys()].filter((index) => !omitted.includes(index));
  return { valueColumns: kept.map((index) => shape.columns[index]), valuesOf: pickerOf(kept) };
}

/** The row that it gives is used again for the next one. */
function pickerOf(indexes: readonly number[]): (row: Row) => Row {
  const values: Row = indexes.map(() => null);
  return (row) => {
    for (let index = 0; index < indexes.length; index++) values[index] = row[indexes[index]];
    return values;
  };
}

function rawKeyEncoderOf(sink: SinkPlan, shape: RowShape, name: string): KeyEncoder {
  const index = columnIndex(sink, shape, 'key', name);
  const { kind } = shape.columns[index].type;
  if (kind !== 'string' && kind !== 'bytes') {
    const rule = `a raw key must be a STRING or BYTES column, and ${quote(name)} is ${kind.toUpperCase()}`;
    throw new PipelineError(`sink ${sink.name}: ${rule}`, sink.place);
  }
  return (row, _origin, output) => {
    const value = row[index] as string | Uint8Array | null;
    if (typeof value === 'string') output.utf8(value);
    else if (value !== null) output.bytes(value, 0, value.length);
    return value !== null;
  };
}

function keyEncoderOf(sink: SinkPlan, shape: RowShape): KeyEncoder {
  const { key = [], keyFormat } = sink.connector.options as KafkaSinkOptions;
  if (keyFormat === 'raw') return rawKeyEncoderOf(sink, shape, key[0]);
  const timestamps = sink.format?.options.timestamps as TimestampSpelling | undefined;
  const jsonEncoderOf = (columns: readonly Field[]): Encoder =>
    createJsonEncoder({ columns, timeZone: timeZoneOf(sink.timeZone) }, { timestamps });

  if (key.length > 0) {
    const indexes = key.map((name) => columnIndex(sink, shape, 'key', name));
    const encode = jsonEncoderOf(indexes.map((index) => shape.columns[index]));
    const pick = pickerOf(indexes);
    return (row, _origin, output) => {
      encode(pick(row), output);
      return true;
    };
  }
  if (shape.identity !== undefined) {
    const { identity: usualFields } = shape;
    const encoders = new WeakMap<readonly Field[], Encoder>();
    // One row of a change stream may give several, each of which is replaced and deleted by itself.
    const part = shape.retracts && shape.unites ? [{ name: 'daymark_part', type: INT }] : [];
    return (_row, { identity, identityFields = usualFields, ordinal = 0 }, output) => {
      if (identity === undefined) return false;
      let encode = encoders.get(identityFields);
      if (encode === undefined) encoders.set(identityFields, (encode = jsonEncoderOf([...identityFields, ...part])));
      encode(part.length === 0 ? identity : [...identity, ordinal], output);
      return true;
    };
  }
  return (_row, { record }, output) => {
    if (record === undefined || record.keyStart < 0) return false;
    output.bytes(record.bytes, record.keyStart, record.keyEnd);
    return true;
  };
}

/** A key that is kept from the input cannot be read without the header, if there is one, that names its schema. */
function headerReaderOf(sink: SinkPlan, shape: RowShape): RecordLayout['headersOf'] {
  const { key = [] } = sink.connector.options as KafkaSinkOptions;
  if (key.length > 0 || shape.identity !== undefined) return () => undefined;
  return ({ record }) => {
    const value = record === undefined || record.keyStart < 0 ? null : schemaHeaderOf(record, keySchemaHeader);
    return value === null ? undefined : [{ name: keySchemaHeader, value }];
  };
}

function timeReaderOf(sink: SinkPlan, shape: RowShape): TimeReader {
  const { recordTime } = sink.connector.options as KafkaSinkOptions;
  if (recordTime === undefined) return () => undefined;
  const index = columnIndex(sink, shape, 'recordTime', recordTime);
  const { kind } = shape.columns[index].type;
  if (kind !== 'timestamp' && kind !== 'timestamp-ltz') {
    const rule = `recordTime must name a TIMESTAMP or TIMESTAMP_LTZ column, and ${quote(recordTime)} is ${kind.toUpperCase()}`;
    throw new PipelineError(`sink ${sink.name}: ${rule}`, sink.place);
  }
  const zone = timeZoneOf(sink.timeZone);
  return (row) => {
    if (row[index] === null) return undefined;
    const millis = millisOf(row[index] as Timestamp);
    const instant = kind === 'timestamp' ? zone.earlierInstant(millis as WallClock) : millis;
    if (instant >= 0) return instant;
    throw new BadValueError(
      'refused-by-sink',
      `column ${recordTime} is before 1970, which a Kafka timestamp cannot be`,
    );
  };
}

function columnIndex(sink: SinkPlan, shape: RowShape, option: string, name: string): number {
  const names = shape.columns.map((column) => column.name);
  if (names.includes(name)) return names.indexOf(name);
  const rule = `${option} names the column ${quote(name)}, which query ${shape.query} does not have`;
  throw new PipelineError(`sink ${sink.name}: ${rule}${didYouMean(name, names)}`, sink.place);
}
