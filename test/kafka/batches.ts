// Record batches as a broker would hold them, made without one.
import type { RecordCursor } from '../../src/formats/record.js';
import { checksumOf, sealBatch } from '../../src/kafka/batch-checksum.js';
import * as layout from '../../src/kafka/batch-layout.js';
import type { Compression, OutgoingRecord } from '../../src/kafka/client.js';
import { createOutbox } from '../../src/kafka/outbox.js';

export const partition = { topic: 'orders', partition: 3 };
export const compressions = ['none', 'gzip', 'snappy', 'lz4', 'zstd'] as const;

/** Makes the length and the checksum fit whatever was done to the batch. */
export function mended(batch: Buffer) {
  batch.writeInt32BE(batch.length - layout.prefixBytes, layout.lengthAt);
  batch.writeUInt32BE(checksumOf(batch, 0, batch.length), layout.checksumAt);
  return batch;
}

export function storedBatch(
  records: OutgoingRecord[],
  baseOffset = 0,
  compression: Compression = 'none',
  producerId?: number,
) {
  const outbox = createOutbox(() => 0);
  for (const record of records) outbox.append(partition.topic, partition.partition, record, compression);
  const [{ bytes }] = outbox.take();
  layout.writeInt64(bytes, layout.baseOffsetAt, baseOffset);
  if (producerId !== undefined) sealBatch(bytes, { producerId, producerEpoch: 0 }, 0);
  return mended(bytes);
}

export function marker(offset: number, producerId: number, outcome: 'abort' | 'commit') {
  const key = Buffer.from([0, 0, 0, outcome === 'abort' ? 0 : 1]);
  const batch = storedBatch([{ key, value: Buffer.alloc(6) }], offset, 'none', producerId);
  batch[layout.attributesAt + 1] |= layout.controlFlag;
  return mended(batch);
}

/** A batch of one record whose compressed part is `data`, whatever that holds. */
export function batchAround(data: Buffer, compression: Compression) {
  const header = storedBatch([{ key: null, value: null }]).subarray(0, layout.recordsAt);
  header.writeInt16BE(compressions.indexOf(compression), layout.attributesAt);
  return mended(Buffer.concat([header, data]));
}

export function recordsOf(cursor: RecordCursor, encoding: BufferEncoding = 'utf8') {
  const textOf = (start: number, end: number) => (start < 0 ? null : cursor.bytes.toString(encoding, start, end));
  const records = [];
  while (cursor.next()) {
    records.push({
      offset: cursor.offset,
      timestamp: cursor.timestamp,
      key: textOf(cursor.keyStart, cursor.keyEnd),
      value: textOf(cursor.valueStart, cursor.valueEnd),
      headers: cursor.headers().map(({ name, value }) => [name, value && value.toString(encoding)]),
    });
  }
  return records;
}
