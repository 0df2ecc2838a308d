/** Encodes records straight into a record batch. kafkajs's encoder takes several microseconds for each. */
import type { RecordHeader } from '../formats/record.js';
import { ByteWriter } from '../support/byte-writer.js';
import * as layout from './batch-layout.js';
import type { Compression, OutgoingRecord } from './client.js';
import { codecs } from './codecs.js';

const noHeaders: readonly RecordHeader[] = [];
/** A record's length, attributes, timestamp, offset and three counts, each at its widest. */
const widestFraming = 5 + 1 + 10 + 5 + 3 * 5;

const keyLengthOf = ({ key, keyLength }: OutgoingRecord): number => (key === null ? -1 : (keyLength ?? key.length));
const valueLengthOf = ({ value, valueLength }: OutgoingRecord): number =>
  value === null ? -1 : (valueLength ?? value.length);

const zigzag = (value: number): number => (value < 0 ? -2 * value - 1 : 2 * value);

function varintSize(value: number): number {
  let size = 1;
  for (let rest = zigzag(value), limit = 128; rest >= limit; limit *= 128) size++;
  return size;
}

/** The size of a key, a value or a header's part with its length, which is -1 for null. */
const partSize = (length: number): number => (length < 0 ? 1 : varintSize(length) + length);

function headersSize(headers: readonly RecordHeader[]): number {
  let size = 0;
  for (const { name, value } of headers) size += partSize(Buffer.byteLength(name)) + partSize(value?.length ?? -1);
  return size;
}

/** No uncompressed batch of this record alone is larger. */
export function sizeAsBatch(record: OutgoingRecord): number {
  const headers = record.headers === undefined ? 0 : headersSize(record.headers);
  return layout.recordsAt + widestFraming + keyLengthOf(record) + valueLengthOf(record) + headers;
}

export class BatchBuilder {
  recordCount = 0;
  private readonly output: ByteWriter;
  private baseTimestamp = 0;
  private maxTimestamp = -1;

  /** Records with no timestamp take `openedAt`, which saves reading the clock for each. */
  constructor(
    readonly compression: Compression,
    private readonly openedAt: number,
    capacity: number,
  ) {
    this.output = new ByteWriter(capacity);
    this.output.length = layout.recordsAt;
  }

  get byteLength(): number {
    return this.output.length;
  }

  /** Adds the record, unless it would take a batch that is not empty past `maxBytes`. */
  tryAppend(record: OutgoingRecord, maxBytes: number): boolean {
    const { output, recordCount } = this;
    const { key, value, headers = noHeaders, timestamp = this.openedAt } = record;
    if (recordCount === 0) this.baseTimestamp = timestamp;
    const timestampDelta = timestamp - this.baseTimestamp;
    const keyLength = keyLengthOf(record);
    const valueLength = valueLengthOf(record);
    let size = 1 + varintSize(timestampDelta) + varintSize(recordCount) + partSize(keyLength) + partSize(valueLength);
    size += headers.length === 0 ? 1 : varintSize(headers.length) + headersSize(headers);
    if (recordCount > 0 && output.length + varintSize(size) + size > maxBytes) return false;

    output.unsigned(zigzag(size));
    output.byte(0);
    output.unsigned(zigzag(timestampDelta));
    output.unsigned(zigzag(recordCount));
    this.writePart(key, keyLength);
    this.writePart(value, valueLength);
    output.unsigned(zigzag(headers.length));
    for (let index = 0; index < headers.length; index++) this.writeHeader(headers[index]);
    if (timestamp > this.maxTimestamp) this.maxTimestamp = timestamp;
    this.recordCount++;
    return true;
  }

  /** The batch, lacking only its producer and checksum. The builder is spent. */
  finish(): Buffer {
    const { batch, codec } = this.compressed(this.output.buffer.subarray(0, this.output.length));
    batch.fill(0, 0, layout.recordsAt).fill(0xff, layout.producerIdAt, layout.recordCountAt);
    batch.writeInt32BE(batch.length - layout.prefixBytes, layout.lengthAt);
    batch.writeInt32BE(-1, layout.leaderEpochAt);
    batch.writeInt8(layout.currentMagic, layout.magicAt);
    batch.writeInt16BE(codec, layout.attributesAt);
    batch.writeInt32BE(this.recordCount - 1, layout.lastOffsetDeltaAt);
    layout.writeInt64(batch, layout.baseTimestampAt, this.baseTimestamp);
    layout.writeInt64(batch, layout.maxTimestampAt, this.maxTimestamp);
    batch.writeInt32BE(this.recordCount, layout.recordCountAt);
    return batch;
  }

  /** Records that compression does not shrink stay as they are, so it never takes a batch past its limit. */
  private compressed(plain: Buffer): { batch: Buffer; codec: number } {
    const codec = codecs.findIndex(({ name }) => name === this.compression);
    const records = plain.subarray(layout.recordsAt);
    const packed = codecs[codec].compress(records);
    if (packed.length >= records.length) return { batch: plain, codec: 0 };
    return { batch: Buffer.concat([plain.subarray(0, layout.recordsAt), packed]), codec };
  }

  private writePart(part: Uint8Array | null, length: number): void {
    this.output.unsigned(zigzag(length));
    if (part !== null) this.output.bytes(part, 0, length);
  }

  private writeHeader({ name, value }: RecordHeader): void {
    this.output.unsigned(zigzag(Buffer.byteLength(name)));
    this.output.utf8(name);
    this.writePart(value, value?.length ?? -1);
  }
}
