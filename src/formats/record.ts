import type { PartitionId } from '../plan/nodes/source-plan.js';

export type { PartitionId };

export interface RecordHeader {
  readonly name: string;
  readonly value: Buffer | null;
}

/** One record, as positions in a shared buffer. A start of -1 means that the key or the value is null. */
export interface RecordView {
  readonly bytes: Buffer;
  readonly keyStart: number;
  readonly keyEnd: number;
  readonly valueStart: number;
  readonly valueEnd: number;
  /** A Kafka offset, a file's line or a row's ordinal. It rises within a partition. */
  readonly offset: number;
  /** Epoch milliseconds, or -1 if the record has none. */
  readonly timestamp: number;
  headers(): RecordHeader[];
  /** The value of the last header with this ASCII name, or null, where that is cheaper to find than all of them. */
  lastHeader?(name: string): Buffer | null;
}

/** What a sink may need of the record that a row came from. Its headers do not cross the shuffle. */
export type RecordKey = Pick<RecordView, 'bytes' | 'keyStart' | 'keyEnd' | 'offset'> &
  Partial<Pick<RecordView, 'headers' | 'lastHeader'>>;

/** Walks records without making an object for each. It starts before the first, and shows one until it is moved. */
export interface RecordCursor extends RecordView {
  next(): boolean;
}

/** Where the values of a block of records lie. */
export interface RecordSpans {
  readonly valueStarts: Int32Array;
  readonly valueEnds: Int32Array;
}

/** A cursor that can also show the records after its own, many at once. */
export interface BlockCursor extends RecordCursor {
  /**
   * Fills `spans` with the next records that lie in `bytes`, and gives their number. That is 0 if there are fewer than
   * `least`. The cursor does not move.
   */
  peekBlock(spans: RecordSpans, least: number): number;
  /** Makes `next` go to this record of the block, or past the block if that is its length. */
  seek(record: number): void;
}

export function isBlockCursor(cursor: RecordCursor): cursor is BlockCursor {
  return 'peekBlock' in cursor;
}

/** A partition's name in stored state. Only `name` can hold any character, so it comes last. */
export function partitionKey({ source, name, partition }: PartitionId): string {
  return `${JSON.stringify(source)}/${partition}/${name}`;
}
