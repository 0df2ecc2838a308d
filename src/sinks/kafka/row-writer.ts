import type { Row } from '../../expressions/value.js';
import { changeEventOf } from '../../formats/changes/formats.js';
import type { Encoder } from '../../formats/format.js';
import { sizeAsBatch } from '../../kafka/batch-builder.js';
import type { OutgoingRecord } from '../../kafka/client.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { BadValueError } from '../../support/errors.js';
import type { RowOrigin, RowWriter } from '../sink.js';
import type { RecordLayout } from './record-layout.js';
import { timestampFault } from './topic-rules.js';
import type { TopicWriter } from './topic-writer.js';

/** This is the hot path of a pipeline with no window, so one record object and two buffers serve every row. */
export class KafkaRowWriter implements RowWriter {
  private readonly key = new ByteWriter();
  private readonly value = new ByteWriter();
  private readonly record: { -readonly [Name in keyof OutgoingRecord]: OutgoingRecord[Name] } = {
    key: null,
    keyLength: 0,
    value: null,
    valueLength: 0,
    headers: undefined,
    timestamp: undefined,
  };

  constructor(
    private readonly writer: TopicWriter,
    protected readonly layout: RecordLayout,
    private readonly encodeValue: Encoder,
  ) {}

  write(row: Row, origin: RowOrigin): void {
    this.writeValue(this.layout.valuesOf(row), row, origin);
  }

  /** The record's key and time are those of `row`. */
  protected writeValue(values: Row, row: Row, origin: RowOrigin): void {
    const { record, value } = this;
    value.length = 0;
    this.encodeValue(values, value);
    record.value = value.buffer;
    record.valueLength = value.length;
    this.fillKey(row, origin);
    const fault = this.fillTime(row) ?? this.keyFault();
    if (fault !== undefined) throw new BadValueError('refused-by-sink', fault);
    this.append();
  }

  /** A tombstone, which makes compaction forget the key. */
  withdraw(row: Row, origin: RowOrigin): void {
    this.record.value = null;
    this.fillKey(row, origin);
    if (this.record.key === null) return;
    // The row may have been written while its time was still allowed, and must not be left standing.
    if (this.fillTime(row) !== undefined) this.record.timestamp = undefined;
    this.append();
  }

  private fillKey(row: Row, origin: RowOrigin): void {
    const { record, key } = this;
    key.length = 0;
    record.key = this.layout.encodeKey(row, origin, key) ? key.buffer : null;
    record.keyLength = key.length;
    record.headers = this.layout.headersOf(origin);
  }

  /** Gives the reason if the topic would refuse that time. */
  private fillTime(row: Row): string | undefined {
    const timestamp = (this.record.timestamp = this.layout.timeOf(row));
    return timestamp === undefined ? undefined : timestampFault(this.writer.topic, timestamp, Date.now());
  }

  private keyFault(): string | undefined {
    const { name, needsKey } = this.writer.topic;
    if (!needsKey || this.record.key !== null) return undefined;
    return `the row has no key, which the compacted topic ${name} needs; set key on the sink`;
  }

  private append(): void {
    const { record, writer } = this;
    if (writer.tryAppend(record)) return;
    const { name, maxBytes } = writer.topic;
    throw new BadValueError(
      'too-large',
      `the row takes ${sizeAsBatch(record)} bytes, and the max.message.bytes of topic ${name} is ${maxBytes}`,
    );
  }
}

/** Writes each change as an event. An update that moves a row to another key is a delete there and an insert here. */
export class KafkaChangeWriter extends KafkaRowWriter {
  override write(row: Row, origin: RowOrigin): void {
    let { before } = origin;
    if (before !== undefined && !this.keyOf(before, origin).equals(this.keyOf(row, origin))) {
      this.withdraw(before, origin);
      before = undefined;
    }
    const old = before === undefined ? null : [...this.layout.valuesOf(before)];
    this.writeValue(changeEventOf(old, this.layout.valuesOf(row)), row, origin);
  }

  override withdraw(row: Row, origin: RowOrigin): void {
    this.writeValue(changeEventOf(this.layout.valuesOf(row), null), row, origin);
  }

  private keyOf(row: Row, origin: RowOrigin): Buffer {
    const key = new ByteWriter(64);
    this.layout.encodeKey(row, origin, key);
    return key.buffer.subarray(0, key.length);
  }
}
