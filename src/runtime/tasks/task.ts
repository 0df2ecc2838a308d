/**
 * What a host sees of the engine. Tasks do no I/O: a host feeds them, and then commits in one step their positions,
 * their state, their shuffle messages and what they wrote to the sinks. If a commit fails, the host drops its tasks,
 * calls `Engine.discard` and makes new tasks from what was last committed.
 */
import type { Decoder } from '../../formats/format.js';
import type { PartitionId, RecordCursor } from '../../formats/record.js';
import type { CountEvent, QueryStatus, TableStatus } from '../../observability/telemetry.js';
import type { PartitionProgress } from '../../operators/watermarks/partition-watermark.js';
import type { Fence } from '../../sinks/sink.js';

/** Bytes for one merger, small enough for one Kafka record. One sender's messages must stay in order. */
export interface ShuffleMessage {
  readonly merger: number;
  readonly bytes: Buffer;
}

/** All that a reader keeps beside its position, and all that other readers know of it. It is stored as JSON. */
export type ReaderState = PartitionProgress;

export interface Peer {
  readonly id: PartitionId;
  /** Absent until its first commit. */
  readonly state: ReaderState | undefined;
  /** The same worker fetches both partitions, and can give one's share to the other. */
  readonly isTeammate?: boolean;
}

/** Says that a partition has had records before the first one that is read. */
export interface Gap {
  /** The clock when reading began. The missing records were written before it. */
  readonly foundAt: number;
  /** Whether the first record to be read was yet to be written then. */
  readonly wasEmpty: boolean;
}

/** The rest of a read, which waits for a table. The task can be ticked and flushed meanwhile, but takes no other records. */
export interface Hold {
  /** That of the first record that has not been read. */
  readonly offset: number;
  /** Settles when it is worth going on. */
  readonly ready: Promise<void>;
  resume(): Promise<Hold | undefined>;
}

export interface ReaderTask {
  readonly id: PartitionId;
  /**
   * Reads every record. It gives a promise only while it waits for a schema or a table; do not touch the task until
   * that settles. With `mayHold`, a long wait for a table ends the call instead. Tables answer with all that they held
   * at `fetchedAt`, a `performance.now()` by which the records had come, so one look serves all partitions of a fetch.
   */
  read(records: RecordCursor, mayHold?: boolean, fetchedAt?: number): Promise<Hold | undefined> | undefined;
  /**
   * Applies idleness, the clock and alignment; call it between reads. `caughtUp` means that the partition is reachable
   * and read to its end, and is undefined while the host's news of it is old. `peers` is every partition of the
   * pipeline, or the decisive ones, and may include this one. `unchangedSince` is the clock when the partition already
   * ended where it does now, if that is known to be before this task was made.
   */
  tick(caughtUp: boolean | undefined, peers: readonly Peer[], unchangedSince?: number): void;
  /** Takes a stretch in which nobody watched the partition off the time for which it has been quiet. */
  discountQuiet(millis: number): void;
  /** Whether it is so far ahead of another reader that the host should not feed it for now. */
  readonly isAhead: boolean;
  /** Makes the next flush tell the mergers to wait for all of these. Call it on the first reader of a new team. */
  announce(roster: readonly PartitionId[]): void;
  /** Starts a partition that was added later from a watermark that no merger has passed. */
  raiseWatermark(floor: number): void;
  /** Makes the mergers leave out the windows that may lack the missing records. Call it before the first read. */
  startAfter(gap: Gap): void;
  /** Whether records are left that the partition held when the pipeline first ran. Call it on a new task and before each flush. */
  setReplaying(isReplaying: boolean): void;
  /**
   * Looks at records past the stop without counting them, so that `finish` leaves out the windows that lack them.
   * Gives true once no further record can make a difference.
   */
  survey(records: RecordCursor): Promise<boolean>;
  /** The event times of the good ones among the records, which count nowhere. */
  timesOf(records: RecordCursor): Promise<number[]>;
  /** Ends the partition, so that it holds no window open. */
  finish(): void;
  /** Roughly the memory held for the next flush. */
  readonly bufferedBytes: number;
  /** The partials and the watermark since the last flush; nothing if neither changed. */
  flush(): ShuffleMessage[];
  state(): ReaderState;
}

/**
 * Readers that pool their partial aggregates. The first to be flushed ships them all, ahead of the others' watermarks.
 * So a host flushes every reader of a team in each commit, keeps their messages in that order, and drops them together.
 */
export interface ReaderTeam {
  createReader(id: PartitionId, state: ReaderState | undefined, decoder?: Decoder): Promise<ReaderTask>;
}

export interface Checkpoint {
  /** Present if the entries are a snapshot, or a part of one. With its last part, it replaces all entries before it. */
  readonly snapshot?: { readonly isFirstPart: boolean; readonly isLastPart: boolean };
  /** Each is small enough for one Kafka record. There are none if nothing changed. */
  readonly entries: readonly Buffer[];
}

/** One record of a compacted log. A null value deletes the key. */
export interface StoreWrite {
  readonly key: Buffer;
  readonly value: Buffer | null;
}

/** A write in the first bytes of two buffers. */
export interface LoggedWrite extends StoreWrite {
  readonly keyLength: number;
  readonly valueLength: number;
}

/** There may be a million, so each is shown in the same buffers. */
export interface StoreWrites {
  readonly count: number;
  forEach(visit: (write: LoggedWrite) => void): void;
}

/** What one merger puts into a commit by default. It keeps a transaction short, and what that holds in memory small. */
export const mergerBudget = { rows: 20_000, snapshotBytes: 2.5 * 2 ** 20 };

export interface MergerTask {
  readonly partition: number;
  /** Takes the entries from the last snapshot on, in order, before anything is accepted. */
  restore(entry: Buffer): void;
  /** Takes the store's writes, or the last of each key, in order, before anything is accepted. */
  restoreKey(write: StoreWrite): void;
  /** Takes one shuffle message, and keeps no reference to the buffer. */
  accept(message: Buffer): void;
  /** Writes the results that are due to the sinks, up to a budget. Gives the messages for later stages. */
  flush(rowBudget?: number): ShuffleMessage[];
  /** Completes a flush with the rows that had to wait for a table. Feed no task meanwhile. */
  sendWaiting(): Promise<ShuffleMessage[]>;
  /**
   * Whether a flush now would write closed windows, or the last one ran out of budget, or a snapshot has parts left.
   * Give it no message meanwhile if that can wait, since one starts some of this work afresh.
   */
  readonly hasResultsDue: boolean;
  /** Call it after `flush`, and commit the two together. A snapshot is given in parts of about `byteBudget`. */
  checkpoint(byteBudget?: number): Checkpoint;
  /** What keyed queries have stored since the last call. It is committed with the checkpoint. */
  takeStoreWrites(): StoreWrites;
  /** How many keys those queries hold. */
  readonly storedKeys: number;
  /** Whether it stores what changing rows have added, so that a key too many would make a total wrong. */
  readonly keepsLedger: boolean;
  /** Whether all that the last edit's rebuild sends to this merger has come. */
  readonly isRebuilt: boolean;
  /** Makes the next flush that is due write every group of the totals with no window, changed or not. */
  rewriteGroups(): void;
  status(): QueryStatus[];
}

export interface Engine {
  /** False when no query keeps state: then there are no mergers, shuffle or changelog. */
  readonly isStateful: boolean;
  createReaderTeam(): ReaderTeam;
  createMerger(partition: number): MergerTask;
  /** Sets the format version that mergers write. It is the newest until then. */
  useFormat(version: number): void;
  /** What the sinks hold, apart from the Kafka outbox. */
  readonly bufferedBytes: number;
  /** Tells the sinks of newly assigned tasks, waiting out any that are down. */
  claim(fence: Fence): Promise<void>;
  /** Flushes every sink, waiting out any that are down, and routes refused rows. Feed no task meanwhile. */
  flushSinks(fence?: Fence): Promise<void>;
  /** Tells the sinks that a bounded run that cannot resume has flushed its last row. */
  finishSinks(): Promise<void>;
  /** The counts since the last call, for the host to report once it has committed. */
  takeCounts(): CountEvent[];
  tableStatus(): TableStatus[];
  /** Forgets buffered rows and counts. */
  discard(): void;
  close(): Promise<void>;
}
