import { topicPartitionOf } from '../../../consumers/kafka.js';
import type { Decoder } from '../../../formats/format.js';
import type { PartitionId } from '../../../formats/record.js';
import type { EpochEnd, PartitionOffset } from '../../../kafka/client.js';
import type { Json } from '../../../support/json.js';
import type { ReaderTask } from '../../tasks/task.js';
import type { ReaderRecord, PartitionStart, Stop } from '../stored/records.js';
import type { Feed } from './feed.js';

/** One partition of a source while a worker reads it. */
export interface Input {
  readonly decoder?: Decoder;
  /** Where to resume after all that the task was given. */
  readonly position: Json | undefined;
  readonly lastRead?: EpochEnd;
  /** Whether it is reachable and read to its end. */
  readonly isCaughtUp: boolean;
  /** Whether it has given all that a bounded run reads. */
  readonly isEnded: boolean;
  /** Records not yet read, where that is known. */
  readonly lag?: number;
  start(task: ReaderTask): void;
  /** Gives the task whatever has arrived apart from the feed. */
  pump?(): Promise<void>;
  /** Takes a fresh high watermark, which a partition that is not being fetched would not learn. */
  noteEnd?(offset: number): void;
  setPaused(paused: boolean): void;
  close(): Promise<void>;
}

/** What the end of a source's input means. */
export interface Ending {
  readonly closesWindows: boolean;
  /** False where other sources go on, as when one topic takes over from another. Then the stop cuts no window. */
  readonly endsRun: boolean;
}

export type Origin = Pick<ReaderRecord, 'position' | 'topicId'>;

/** What the host needs of a source, whether it is Kafka or not. */
export interface Source {
  readonly name: string;
  readonly isBounded: boolean;
  /** Whether a query with state reads it, so that mergers wait for each of its partitions. */
  readonly feedsState: boolean;
  /** Whether it stands for what a rebuild reads again. */
  readonly rereads?: boolean;
  /** Its partitions as they are now. */
  discover(): Promise<readonly PartitionId[]>;
  /** Where reading begins in partitions never read before. `startAt` applies only to the source's first ones. */
  originsOf(partitions: readonly PartitionId[], areFirst: boolean): Promise<Origin[]>;
  /** What lies before and after these origins, for a source that feeds windows. It warns of input that is missing. */
  startsOf?(readers: readonly ReaderRecord[], areFirst: boolean): Promise<(PartitionStart | undefined)[]>;
  /** Each reader's stop in the given bounded run: the stored one if it still applies. None if the source is unbounded. */
  stopsOf(records: readonly ReaderRecord[], run: number, now: number): Promise<(Stop | undefined)[]>;
  /** Whether a bounded run would find anything past these positions. */
  hasInputAfter(readers: readonly Pick<ReaderRecord, 'id' | 'position'>[]): Promise<boolean>;
  open(record: ReaderRecord, feed: Feed, ending: Ending): Promise<Input>;
  close(): Promise<void>;
}

/** A reader's position as a Kafka offset; none for other sources. */
export function offsetOf({ id, position }: Pick<ReaderRecord, 'id' | 'position'>): PartitionOffset[] {
  return id.kind === 'topic' ? [{ ...topicPartitionOf(id), offset: position as number }] : [];
}

/** The same for Kafka's tools, to which a rebuild's position would look like lag. */
export function groupOffsetOf(record: ReaderRecord): PartitionOffset[] {
  return record.rereads ? [] : offsetOf(record);
}
