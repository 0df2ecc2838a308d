import type { Field } from '../expressions/data-type.js';
import type { Row } from '../expressions/value.js';
import type { Vector } from '../expressions/vector.js';
import type { RegistryConnection } from '../plan/nodes/connections.js';
import type { ComponentSpec, Options } from '../plan/nodes/options.js';
import type { SourcePlan } from '../plan/nodes/source-plan.js';
import type { ByteWriter } from '../support/byte-writer.js';
import type { Logger } from '../support/logger.js';
import type { RetryOptions } from '../support/retry.js';
import type { TimeZone } from '../time/time-zone.js';
import type { RowChange } from './changes/row-change.js';
import type { PartitionId, RecordSpans, RecordView } from './record.js';

/** What formats need of the deployment. */
export interface FormatContext {
  readonly registry?: RegistryConnection;
  readonly log: Logger;
  /** Ends any wait for a server. */
  readonly signal: AbortSignal;
  /** Told of a reader's waits for the registry. */
  readonly registryOutage?: Pick<RetryOptions, 'onFailure' | 'onWaitOver'>;
}

/**
 * True when the record's first row was filled, and false when it has none, as on a blank line. A promise means that a
 * schema is being fetched: wait for it, then offer the same record again. A bad record throws a BadValueError.
 */
export type ReadOutcome = boolean | Promise<void>;

/** Reads the `field` columns of one partition's records into their places in a row. It knows no zone. */
export interface Decoder {
  /**
   * For each LTZ or NTZ column, 1 if the value last read is a wall clock and 0 if it is an instant. A value given as an
   * UnzonedTime says so itself.
   */
  readonly isWallClock: Uint8Array;
  /** For change events, what the record says of the row last filled. */
  readonly change?: RowChange;
  decode(record: RecordView, row: Row): ReadOutcome;
  /** Where a record can hold several rows: fills in the next of the one last decoded, or gives false after its last. */
  decodeNext?(row: Row): boolean;
  /** Only for a decoder that never waits. `read` names the columns whose values are needed. */
  blocks?(read: ReadonlySet<number>): BlockDecoder | undefined;
}

/** A RowReader for a block of records, which fills the same vectors again and again. It never throws. */
export interface BlockReader {
  /** For a cursor to fill. */
  readonly spans: RecordSpans;
  /** 1 for each record whose values are in the vectors. Any other has to be read as a row. */
  readonly isPlain: Uint8Array;
  /** By the column's index. A time is in a NumberVector. */
  readonly vectors: readonly Vector[];
  read(bytes: Buffer, count: number): void;
}

/** A Decoder for a block of records. */
export interface BlockDecoder extends BlockReader {
  /** By a time column's index, 1 for each record that gave a wall clock. */
  readonly isWallClock: readonly Uint8Array[];
}

/** Reads one partition's records into rows whose times are normalised. Computed columns are left to the caller. */
export interface RowReader {
  /** `newestEventTime`, in milliseconds or -Infinity, settles repeated times under `ambiguousTime: nearest`. */
  read(record: RecordView, row: Row, newestEventTime: number): ReadOutcome;
  /** Where a record can hold several rows: as `read`, for each further one. False after the last. */
  readonly readNext?: (record: RecordView, row: Row, newestEventTime: number) => boolean;
  /** What the record says of the row last read. One that is taken back may have only its key. */
  readonly change: RowChange;
  /** Undefined if the source's records cannot be read in blocks. */
  blocks(read: ReadonlySet<number>): BlockReader | undefined;
  /** Whether it is still learning which fields the records have, which blocks would not tell it. */
  readonly isLearning: boolean;
  /** Says that the partition has no more records, so that a short input gets its warnings too. */
  end(): void;
}

export interface EncoderTarget {
  readonly columns: readonly Field[];
  readonly timeZone: TimeZone;
  /** For a registry format, the topic after which the subject is named. */
  readonly topic?: string;
}

/** Appends one row, with no line ending. A row that the format cannot hold throws a BadValueError. */
export type Encoder = (row: Row, output: ByteWriter) => void;

export interface SourceFormat extends ComponentSpec {
  /** Whether records carry the id of a schema, from which `columns` can be taken. */
  readonly usesRegistry?: boolean;
  readonly createDecoder: (source: SourcePlan, partition: PartitionId, context: FormatContext) => Promise<Decoder>;
}

export interface SinkFormat extends ComponentSpec {
  readonly createEncoder: (options: Options, target: EncoderTarget, context: FormatContext) => Promise<Encoder>;
}
