import type { Value } from '../../expressions/value.js';
import type { MetadataColumn } from '../../plan/nodes/source-plan.js';
import { PipelineError, quote } from '../../support/errors.js';
import { isUtf8Range } from '../bytes/utf8.js';
import type { PartitionId, RecordView } from '../record.js';
import { textReaderOf } from '../text/text-value.js';
import { unzonedTime } from '../times/unzoned-time.js';
import { partOf, wrongType, type ReadTarget } from './column.js';

export type MetadataReader = (record: RecordView) => Value;

export type BytesReader = (bytes: Buffer, start: number, end: number) => Value;

/** Keys and headers are taken as they are into BYTES, and as UTF-8 text into any other type. */
export function bytesReaderOf(target: ReadTarget): BytesReader {
  if (target.type.kind === 'bytes') return (bytes, start, end) => Buffer.from(bytes.subarray(start, end));
  const readText = textReaderOf(target);
  return (bytes, start, end) => {
    if (isUtf8Range(bytes, start, end)) return readText(bytes.toString('utf8', start, end));
    throw wrongType(target, 'bytes that are not UTF-8', 'declare it as BYTES');
  };
}

function headersReader(column: MetadataColumn): MetadataReader {
  const { type, header } = column;
  if (header !== undefined) {
    const read = bytesReaderOf(column);
    return (record) => {
      const value = record.headers().findLast(({ name }) => name === header)?.value ?? null;
      return value === null ? null : read(value, 0, value.length);
    };
  }
  if (type.kind !== 'map' || type.key.kind !== 'string') {
    const rule = `column ${quote(column.name)} holds all headers, so it must be MAP<STRING, STRING> or MAP<STRING, BYTES>`;
    throw new PipelineError(rule, column.place);
  }
  const read = bytesReaderOf(partOf(column, type.value));
  return (record) =>
    new Map(record.headers().map(({ name, value }) => [name, value === null ? null : read(value, 0, value.length)]));
}

function numberReader(column: MetadataColumn): (value: number) => Value {
  if (column.type.kind === 'bigint') return (value) => value;
  const readText = textReaderOf(column);
  return (value) => readText(String(value));
}

function timestampReader(column: MetadataColumn): MetadataReader {
  const { kind } = column.type;
  if (kind === 'timestamp-ltz') return ({ timestamp }) => (timestamp === -1 ? null : timestamp);
  const isTime = kind === 'timestamp' || kind === 'date' || kind === 'time';
  const read = isTime ? (millis: number): Value => unzonedTime(millis, false) : numberReader(column);
  return ({ timestamp }) => (timestamp === -1 ? null : read(timestamp));
}

function constantReader(column: MetadataColumn, text: string): MetadataReader {
  const readText = textReaderOf(column);
  let value: Value = null;
  return () => (value ??= readText(text));
}

/** For any metadata but the key, which may have a format of its own. */
export function metadataReaderOf(column: MetadataColumn, partition: PartitionId): MetadataReader {
  switch (column.metadata) {
    case 'headers':
      return headersReader(column);
    case 'timestamp':
      return timestampReader(column);
    case 'topic':
      return constantReader(column, partition.name);
    case 'partition':
      return constantReader(column, String(partition.partition));
    case 'offset': {
      const read = numberReader(column);
      return ({ offset }) => read(offset);
    }
    default:
      throw new PipelineError(`a record has no metadata named ${quote(column.metadata)}`, column.place);
  }
}
