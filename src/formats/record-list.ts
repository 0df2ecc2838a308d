import type { RecordCursor, RecordHeader } from './record.js';

export interface PlainRecord {
  readonly value: Buffer | string | null;
  readonly key?: Buffer | string | null;
  readonly headers?: readonly RecordHeader[];
  /** The default is the record's index in the list. */
  readonly offset?: number;
  readonly timestamp?: number;
}

function bytesOf(part: Buffer | string | null | undefined): Buffer | null {
  return typeof part === 'string' ? Buffer.from(part) : (part ?? null);
}

const noBytes = Buffer.alloc(0);

/** A cursor over records that are already objects. */
export class RecordList implements RecordCursor {
  bytes: Buffer = noBytes;
  keyStart = -1;
  keyEnd = -1;
  valueStart = -1;
  valueEnd = -1;
  offset = -1;
  timestamp = -1;
  private index = -1;

  constructor(private readonly records: readonly PlainRecord[]) {}

  next(): boolean {
    if (this.index + 1 >= this.records.length) return false;
    const record = this.records[++this.index];
    const key = bytesOf(record.key);
    const value = bytesOf(record.value);
    this.bytes = key === null ? (value ?? noBytes) : Buffer.concat([key, value ?? noBytes]);
    this.keyStart = key === null ? -1 : 0;
    this.keyEnd = key === null ? -1 : key.length;
    this.valueStart = value === null ? -1 : this.bytes.length - value.length;
    this.valueEnd = value === null ? -1 : this.bytes.length;
    this.offset = record.offset ?? this.index;
    this.timestamp = record.timestamp ?? -1;
    return true;
  }

  headers(): RecordHeader[] {
    return [...(this.records[this.index].headers ?? [])];
  }
}
