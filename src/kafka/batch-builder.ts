/** Encodes records straight into a record batch. kafkajs's encoder takes several microseconds for each. */
import type { RecordHeader } from '../formats/record.js';
import { ByteWriter } from '../support/byte-writer.js';
import { copyBytes } from '../support/copy-bytes.js';
import * as layout from './batch-layout.js';
import type { Compression, OutgoingRecord } from './client.js';
import { codecs } from './codecs.js';

const noHeaders: readonly RecordHeader[] = [];
/** A record's length, attributes, timestamp, offset and three counts, each at its widest. */
const widestFraming = 5 + 1 + 10 + 5 + 3 * 5;

const keyLengthOf = ({ key, keyLength }: OutgoingRecord): number => (key === null ? -1 : (keyLength ?? key.length));
const valueLengthOf = ({ value, valueLength }: OutgoingRecord): number =>
  value === null ? -1 : (valueLength ?? value.length);

/** Zigzag coding, for numbers of any size. Lengths and counts, which are small, are shifted instead. */
const zigzag = (value: number): number => (value < 0 ? -2 * value - 1 : 2 * value);

function wideVarintSize(value: number): number {
  let size = 1;
  for (let rest = zigzag(value), limit = 128; rest >= limit; limit *= 128) size++;
  return size;
}

const varintSize = (count: number): number => (count < 64 ? 1 : count < 8192 ? 2 : wideVarintSize(count));

/** Writes a count, or -1 for null, and gives the position after it. */
function writeVarint(target: Buffer, start: number, count: number): number {
  let at = start;
  let rest = (count << 1) ^ (count >> 31);
  for (; rest > 0x7f; rest >>>= 7) target[at++] = rest | 0x80;
  target[at] = rest;
  return at + 1;
}

/** Keeps a DataView of the bytes that it was last given, which for a sink are the same buffer every time. */
class ViewCache {
  private bytes: Uint8Array | undefined;
  private view: DataView = new DataView(new ArrayBuffer(0));

  of(bytes: Uint8Array): DataView {
    if (bytes !== this.bytes) this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.bytes = bytes;
    return this.view;
  }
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
  private readonly keyView = new ViewCache();
  private readonly valueView = new ViewCache();
  private baseTimestamp = 0;
  private maxTimestamp = -1;

  /** Records with no timestamp take `openedAt`, which saves reading the clock for each. */
  constructor(
    readonly compression: Compression,
    private readonly openedAt: number,
    room: number | Buffer,
  ) {
    this.output = new ByteWriter(room);
    this.output.length = layout.recordsAt;
  }

  get byteLength(): number {
    return this.output.length;
  }

  /** Where the uncompressed records lie. */
  get memory(): ArrayBufferLike {
    return this.output.buffer.buffer;
  }

  /** Adds the record, unless it would take a batch that is not empty past `maxBytes`. */
  tryAppend(record: OutgoingRecord, maxBytes: number): boolean {
    const { output, recordCount } = this;
    const { key, value, headers = noHeaders, timestamp = this.openedAt } = record;
    if (recordCount === 0) this.baseTimestamp = timestamp;
    const timestampDelta = timestamp - this.baseTimestamp;
    const keyLength = keyLengthOf(record);
    const valueLength = valueLengthOf(record);
    let size = 1 + (timestampDelta === 0 ? 1 : wideVarintSize(timestampDelta)) + varintSize(recordCount);
    size += partSize(keyLength) + partSize(valueLength);
    size += headers.length === 0 ? 1 : varintSize(headers.length) + headersSize(headers);
    if (recordCount > 0 && output.length + varintSize(size) + size > maxBytes) return false;

    output.reserve(size + widestFraming);
    const { buffer } = output;
    let at = writeVarint(buffer, output.length, size);
    buffer[at++] = 0; // attributes
    if (timestampDelta === 0) buffer[at++] = 0;
    else {
      output.length = at;
      output.unsigned(zigzag(timestampDelta));
      at = output.length;
    }
    at = writeVarint(buffer, writeVarint(buffer, at, recordCount), keyLength);
    if (key !== null) at = this.copy(key, this.keyView, keyLength, at);
    at = writeVarint(buffer, at, valueLength);
    if (value !== null) at = this.copy(value, this.valueView, valueLength, at);
    output.length = writeVarint(buffer, at, headers.length);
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

  /** Gives the position after the copy. */
  private copy(source: Uint8Array, views: ViewCache, length: number, at: number): number {
    copyBytes(views.of(source), 0, length, this.output.view, at);
    return at + length;
  }

  private writeHeader({ name, value }: RecordHeader): void {
    const { output } = this;
    output.unsigned(zigzag(Buffer.byteLength(name)));
    output.utf8(name);
    output.unsigned(zigzag(value?.length ?? -1));
    if (value !== null) output.bytes(value);
  }
}
