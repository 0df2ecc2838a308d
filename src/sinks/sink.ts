import type { Field } from '../expressions/data-type.js';
import type { Row, Value } from '../expressions/value.js';
import type { FormatContext } from '../formats/format.js';
import type { PartitionId, RecordHeader, RecordKey } from '../formats/record.js';
import type { KafkaAdmin, Outbox } from '../kafka/client.js';
import type { ComponentSpec } from '../plan/nodes/options.js';
import type { RowShape, SinkPlan } from '../plan/nodes/sink-plan.js';
import type { RejectReason } from '../support/errors.js';
import type { AuditContext, SinkAudit } from './audit.js';

/** An output column that tells running rows from final ones, and its value in a running row. */
export interface FinalityColumn {
  readonly column: number;
  readonly running: Value;
}

/** An output column that is made from a bound of the window alone. */
export interface BoundColumn {
  readonly column: number;
  readonly isEnd: boolean;
  /** The least milliseconds by which it differs between two windows. */
  readonly spacing: number;
}

export interface SinkShape extends RowShape {
  /** These tell the query by what it gives, where its name may have changed. */
  readonly rowsDigest?: string;
  readonly columnsDigest?: string;
  readonly finality?: FinalityColumn;
  readonly bounds?: readonly BoundColumn[];
  /** The column that is `window_start` itself, or for windows of whole days its date. */
  readonly start?: { readonly column: number };
}

/** Where a row comes from. Like the row, it is valid only during the call. */
export interface RowOrigin {
  /** For a result or a row of a change stream, the values of its shape's `identity`. */
  readonly identity?: Row;

  /** The row that it replaces. A sink whose format holds changes is always told. */
  readonly before?: Row;
  /** What those values are, where the shape unites results that are not grouped alike. */
  readonly identityFields?: readonly Field[];
  /** For any other row, the record that it was made from. */
  readonly partition?: PartitionId;
  readonly record?: RecordKey;
  /** Tells apart the rows of one record that have crossed the shuffle each on its own. It is empty for the first. */
  readonly part?: string;
  /** Tells apart a query's rows of one origin, as for each of a record's rows and windows, or each part of a union. */
  readonly ordinal?: number;
}

/** Buffers rows and does no I/O. A row that the sink cannot hold throws a BadValueError and leaves nothing behind. */
export interface RowWriter {
  write(row: Row, origin: RowOrigin): void;
  /** Takes back the row that was written under the same identity, if there is one. */
  withdraw(row: Row, origin: RowOrigin): void;
}

export type SetAsideReason = RejectReason | 'late' | 'window-already-written';

/** A late or bad record with its own bytes, or a row as JSON. */
export interface SetAsideRecord {
  readonly reason: SetAsideReason;
  readonly message: string;
  /** The source of a record, or the query of a row. */
  readonly source: string;
  readonly position?: { readonly partition: PartitionId; readonly offset: number };
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers: readonly RecordHeader[];
  readonly timestamp?: number;
}

/** A row that the server turned down. The message names the column. */
export interface RefusedRow {
  readonly query: string;
  readonly row: Row;
  readonly message: string;
}

/** Lets a sink outside Kafka turn away a replica that has lost its tasks. */
export interface Fence {
  /** Tells this pipeline's state from that before a reset, after which generations start again. */
  readonly incarnation: string;
  readonly generation: number;
  readonly tasks: readonly string[];
}

export interface OpenSink {
  /** The writer for one of the context's `shapes`. */
  writer(shape: RowShape): RowWriter;
  setAside(record: SetAsideRecord): void;
  readonly bufferedBytes: number;
  /** Records that these tasks have a new owner, before it writes anything. Throws a FencedError if a newer one has. */
  claim?(fence: Fence): Promise<void>;
  /**
   * Makes the buffered rows durable. After a TransientError they are still buffered and the call can be repeated.
   * Throws a FencedError, having written nothing more, if a task has a newer owner.
   */
  flush(fence?: Fence): Promise<RefusedRow[]>;
  /** Forgets the buffered rows. */
  discard(): void;
  /** Called after the last flush of a run that has an `ending` and has reached it. */
  finish?(): Promise<void>;
  close(): Promise<void>;
}

export interface SinkContext extends FormatContext {
  readonly pipeline: string;
  readonly shapes: readonly SinkShape[];
  readonly takesSetAside: boolean;
  /** Whether the run goes on from stored state or beside other workers, so that earlier output must be kept. */
  readonly resumes: boolean;
  /** Set for a bounded run that cannot resume, whose output is whole only once `finish` is called. */
  readonly ending?: 'certain' | 'with-pipe';
  /** Present on the Kafka host, which commits the outbox. */
  readonly kafka?: { readonly admin: KafkaAdmin; readonly outbox: Outbox; readonly replicationFactor?: number };
}

export interface SinkConnector extends ComponentSpec {
  /** Creates or checks the target. May throw a TransientError. */
  readonly open: (sink: SinkPlan, context: SinkContext) => Promise<OpenSink>;
  /** Checks the target and changes nothing. Gives a line on what it found, or throws as `open` would. */
  readonly inspect?: (sink: SinkPlan, context: SinkContext) => Promise<string>;
  /** For a backfill. Throws a PipelineError if this sink's rows cannot be compared with a recount. */
  readonly audit?: (sink: SinkPlan, context: AuditContext) => Promise<SinkAudit>;
}
