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
}

/** Walks records without making an object for each. It starts before the first, and shows one until it is moved. */
export interface RecordCursor extends RecordView {
  next(): boolean;
}

/** One ordered stream of a source. */
export interface PartitionId {
  readonly source: string;
  /** What `name` is. It also decides how a record's position is labelled. */
  readonly kind: 'topic' | 'path' | 'table' | 'generator';
  readonly name: string;
  /** 0 where a source has no numbered partitions. */
  readonly partition: number;
}

/** A partition's name in stored state. Only `name` can hold any character, so it comes last. */
export function partitionKey({ source, name, partition }: PartitionId): string {
  return `${JSON.stringify(source)}/${partition}/${name}`;
}
