/** What a run reports about itself. It is all plain data, so a worker thread can post it. Times are epoch milliseconds. */
import type { PartitionId } from '../formats/record.js';
import type { Quota } from '../kafka/client.js';
import type { SetAsideReason } from '../sinks/sink.js';

/** `partly-late` records missed some of their windows, and `partial-window` rows may lack some of their input. */
export type DiscardReason = SetAsideReason | 'tombstone' | 'duplicate' | 'partly-late' | 'partial-window';

/** Counts are reported once they are committed, so that a replay does not count twice. */
export type CountEvent =
  | { readonly kind: 'received'; readonly source: string; readonly count: number }
  | { readonly kind: 'sent'; readonly sink: string; readonly count: number }
  | { readonly kind: 'missed'; readonly table: string; readonly count: number }
  | {
      readonly kind: 'discarded';
      /** The source of a bad record, the query of a late one, or the sink that refused a row. */
      readonly component: string;
      readonly reason: DiscardReason;
      /** Whether the records were written to another sink. */
      readonly routed: boolean;
      readonly count: number;
    };

export interface PartitionStatus {
  readonly id: PartitionId;
  /** Whether this worker reads it. Otherwise the facts are those that its reader last committed. */
  readonly owned: boolean;
  /** Records not yet read, where that is known. */
  readonly lag?: number;
  readonly watermark?: number;
  readonly newestEventTime?: number;
  readonly lastRecordAt?: number;
  readonly hasBacklog: boolean;
  readonly idle: boolean;
  readonly paused: boolean;
  readonly finished: boolean;
}

export interface OpenWindow {
  /** Wall clocks. */
  readonly start: number;
  readonly end: number;
  readonly timeZone?: string;
  /** The watermark that closes it. */
  readonly closesAt: number;
}

/** One query's state in one merger. */
export interface QueryStatus {
  readonly query: string;
  /** What its state is stored under, which a rename does not change. */
  readonly stateId?: string;
  readonly merger: number;
  readonly owned: boolean;
  readonly watermark?: number;
  readonly openWindows: number;
  readonly keys: number;
  readonly stateBytes: number;
  readonly oldestWindow?: OpenWindow;
}

/** One worker's copy of a table. */
export interface TableStatus {
  readonly table: string;
  /** Each version counts. */
  readonly rows: number;
  readonly unreadableRows: number;
  /** Since it was last read to its end. Absent for one that is read on demand. */
  readonly ageMs?: number;
}

/** How many of the offsets that an edit reads again have been read, by all replicas. */
export interface RebuildStatus {
  readonly read: number;
  readonly total: number;
}

export interface WorkerStatus {
  readonly worker: number;
  readonly phase: 'starting' | 'standing-by' | 'joining' | 'restoring' | 'running' | 'waiting' | 'stopped';
  /** While `waiting`, for what. */
  readonly waitingFor?: string;
  /** Why it waits for Kafka, where that is known. */
  readonly cause?: string;
  /** What makes its work slow without stopping it, and for how long the present step has been held up. */
  readonly slowdown?: { readonly cause: string; readonly forMs: number };
  /** The bytes that its next commit should hold at most. */
  readonly commitAllowance?: number;
  /** For how long an open transaction has held a partition that the pipeline writes. */
  readonly heldMs?: number;
  /** Every partition of the pipeline, whoever reads it. */
  readonly partitions: readonly PartitionStatus[];
  /** Every merger of the pipeline, whoever runs it. */
  readonly queries: readonly QueryStatus[];
  readonly tables?: readonly TableStatus[];
  readonly rebuild?: RebuildStatus;
  /** What the last edits could not fill in, in windows that are still open. */
  readonly shortfalls?: readonly string[];
  /** Since when there has been work that is not committed. */
  readonly uncommittedSince?: number;
  /** Since when the members of its group have run different plans. */
  readonly disagreesSince?: number;
  /** Since when it has failed to purge the internal topics. */
  readonly unpurgedSince?: number;
}

/** Members that disagree for longer are not in a rolling update that will end by itself. */
export const longestRolloutMs = 600_000;

export type TelemetryEvent =
  | CountEvent
  | { readonly kind: 'committed'; readonly seconds: number; readonly bytes: number }
  | { readonly kind: 'sink-flushed'; readonly sink: string; readonly seconds: number }
  | { readonly kind: 'restored'; readonly seconds: number; readonly bytes: number }
  | { readonly kind: 'rebalanced' }
  | { readonly kind: 'throttled'; readonly quota: Quota; readonly seconds: number }
  | {
      readonly kind: 'error';
      readonly stage: 'source' | 'sink' | 'commit' | 'group';
      /** The source's or sink's name, at those stages. */
      readonly component?: string;
      readonly type: 'unavailable' | 'fenced';
      /** What is retried until a `wait-over`: "sink report". It holds no secret. */
      readonly waitingFor?: string;
    }
  /** A step has not failed, but is taking long. It lasts until a `wait-over`. */
  | { readonly kind: 'slow'; readonly waitingFor: string }
  | { readonly kind: 'wait-over'; readonly waitingFor: string }
  /** Sent about once a second in every phase, so its absence means that the worker is stuck. */
  | { readonly kind: 'status'; readonly status: WorkerStatus };

export type Telemetry = (event: TelemetryEvent) => void;
