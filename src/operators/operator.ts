/**
 * A stateful query has two halves. Its collector runs beside the input and judges lateness. Its state runs in the
 * mergers, takes what the collectors send and writes the results. Neither does any I/O. A merging query's collector
 * pre-aggregates, and a keyed one's sends whole rows.
 */
import type { EvaluationContext } from '../expressions/expression.js';
import type { Row } from '../expressions/value.js';
import type { Selection, Vector } from '../expressions/vector.js';
import type { PartitionId, RecordKey } from '../formats/record.js';
import type { WindowBounds } from '../plan/grid/line.js';
import type { ByteReader } from '../support/byte-reader.js';
import type { ByteWriter } from '../support/byte-writer.js';
import type { ShippedRow } from './keyed/shipped-row.js';
import type { Operand } from './operand.js';

/** What is known of a row beside its columns. */
export interface RowContext extends EvaluationContext {
  /** Set while a row that was added is taken back. Only a query that takes changes sees this. */
  isTakenBack?: boolean;
  /** The event time in milliseconds, and the nanoseconds past that. */
  time: number;
  nanos: number;
  /** Rows of equal time are ordered by these two: the source and partition, and the offset. */
  stream: string;
  offset: number;
  /** The time for windows on processing time. */
  processingTime: number;
  /** These four say where a row that is no result comes from, as they do for a sink. */
  readonly partition?: PartitionId;
  readonly record?: RecordKey;
  part: string;
  ordinal: number;
  /** For a window result, its bounds and groups. */
  identity: Row | undefined;
  /** Whether a query behind a keyed one may find any of the record's rows late. */
  mayBeLate: boolean;
  /** The record, packed so that a merger can set it aside. */
  packRecord(): Buffer;
}

export const enum Verdict {
  Counted,
  /** Counted in some of its windows; the others had closed. */
  PartlyLate,
  Late,
}

/** What a sender holds for one query's mergers. */
export interface Shipper {
  /** Appends what was collected to each merger's output, and forgets it. That includes any totals that it shares. */
  drain(outputs: readonly ByteWriter[]): void;
  readonly bufferedBytes: number;
  /** How much state it has added for the mergers since its last drain, counted in keys. */
  readonly weight: number;
  /** The watermark at which every window that it has fed is final. */
  readonly pendingUntil: number;
  /** Where its rows go on into windows on processing time, the latest that any has. */
  readonly pendingUntilClock?: number;
}

export interface Collector extends Shipper {
  /** What `add` needs of an input row. They are evaluated first, so that a record that fails counts nowhere. */
  readonly operands: readonly Operand[];
  add(operands: Row, context: RowContext): Verdict;
  /** Absent if it takes only rows. */
  readonly blocks?: BlockCollector;
  /** A record more than this many milliseconds above the watermark is surely on time. Absent means 0. */
  readonly lead?: number;
  /** What else `add` needs to take a row back: its time, or its whole place in the order of rows. */
  readonly remembers?: 'time' | 'order';
}

/** A collector's way of taking a block of records, given as a vector for each operand. */
export interface BlockCollector extends Pick<Collector, 'lead'> {
  /** Whether none of the record's windows is final. */
  isOnTime(operands: readonly Vector[], record: number, time: number, watermark: number): boolean;
  /** Every selected record was on time in its turn. `watermark` is the one before the first. */
  addBlock(operands: readonly Vector[], times: Float64Array, selection: Selection, watermark: number): void;
}

export interface WindowResult {
  /** `aggregationColumns`, or for top-N the input's columns and the rank. */
  readonly row: Row;
  readonly identity: Row;
  /** The window's last instant. With no window it is -Infinity. */
  readonly time: number;
  readonly isFinal: boolean;
  /** Set if an earlier owner of the task may have written a row with this identity, whatever its time. */
  readonly wasRestored?: boolean;
}

/** Takes what a state writes. Rows are valid only during the call. */
export interface ResultListener {
  result(result: WindowResult): void;
  /** A row that was written before no longer exists, as when its session has grown. */
  withdrawal(result: WindowResult): void;
  /** A group is no longer kept, and its last row stands. */
  forgotten(identity: Row): void;
  /** A result was left out because its window reaches past the input's coverage. */
  partialWindow(window: WindowBounds, isFinal: boolean): void;
  /** A session record that only the merger could judge. */
  lateRecord(packedRecord: Buffer, watermark: number): void;
  /** Input arrived for a window that was already written; the result holds that input alone. */
  alreadyWritten(result: WindowResult): void;
}

/** The stretch of event time, up to but not including `until`, for which a query gets all of its input. */
export interface Coverage {
  readonly from: number;
  readonly until: number;
}

/** How far the windows reach that begin before a coverage does: their last instant, and their end on the wall clock. */
export interface PartialReach {
  readonly time: number;
  readonly wallClockEnd: number;
}

export interface Advance {
  readonly watermark: number;
  readonly now: number;
  readonly coverage: Coverage;
  /**
   * The watermark that an earlier run over the same input may have reached. Windows that it made final get only final
   * rows. It is Infinity while a new pipeline is replaying history.
   */
  readonly heldThrough: number;
  /** True for the one advance that ends the replay, which writes the rows that were held back. */
  readonly hasCaughtUp: boolean;
  /** Whether running results are due. */
  readonly emitRunning: boolean;
  /** About how many rows to write. The rest wait for the next advance. */
  readonly rowBudget: number;
  /** Whether the stored format can say that only some of the rows that are due at one time were written. */
  readonly maySplit: boolean;
}

/** A snapshot is made in pieces of about this size. */
export const snapshotPieceBytes = 64 * 1024;

export interface StateSummary {
  readonly openWindows: number;
  readonly oldestWindow?: { start: number; end: number; timeZone?: string; closesAt: number };
}

export interface QueryState {
  /**
   * Merges what a collector drained, or a snapshot. Without a listener it is a replay and nothing is written.
   * `aggregateCount` is for input from before an edit, which holds only so many.
   */
  accept(input: ByteReader, listener?: ResultListener, aggregateCount?: number): void;
  /** Writes what is due, and appends to `progress` what `replay` needs to do the same to the state, if anything. */
  advance(advance: Advance, listener: ResultListener, progress: ByteWriter): void;
  replay(progress: ByteReader): void;
  /** For a state whose rows are never final: takes all of them for changed. */
  rewrite?(): void;
  /**
   * Appends the whole state, in the forms that `accept` and then `replay` read. It yields whenever `entries` holds a
   * piece, which the caller takes out. Call it only while no rows are due, and change nothing until it ends.
   */
  snapshot(entries: ByteWriter, progress: ByteWriter): Iterable<void>;
  /** Whether the row budget has left rows over that `nextDue` does not show, such as running ones. */
  readonly hasRowsLeft: boolean;
  /** The watermark at which a window is next written; Infinity if none is open. */
  readonly nextDue: number;
  /** Given the input's watermark, the time up to which every final result has been written. */
  outputWatermark(watermark: number): number;
  /** As of the last advance. */
  partialReach(): PartialReach;
  /** The last instant of the last window that holds anything. It may look at every key. */
  lastClosingTime(): number;
  readonly keys: number;
  readonly bytes: number;
  summary(): StateSummary;
}

/** Takes what a keyed query makes of each row. Rows are valid only during the call. */
export interface RowListener {
  row(row: ShippedRow): void;
  duplicate(row: ShippedRow): void;
}

/** A keyed query's half in a merger. All that it remembers is in its store. */
export interface KeyedState {
  /** Takes what a collector drained, under the plan of that edit. */
  accept(input: ByteReader, edit: number): void;
  /** Given the input's watermark, the earliest time in the store that a row to come can need. */
  oldestNeeded(watermark: number): number;
}
