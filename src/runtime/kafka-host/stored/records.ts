/** The records of the progress topic: JSON, compacted by key. They are a stored format, so fields may only be added. */
import { partitionKey, type PartitionId } from '../../../formats/record.js';
import type { EpochEnd, OutgoingRecord } from '../../../kafka/client.js';
import type { QueryStatus } from '../../../observability/telemetry.js';
import type { Edit } from '../../../plan/nodes/edit.js';
import { damagedState, firstFormatVersion, formatVersion, isReadable, newerFormat } from '../../../state/format.js';
import type { StoredQuery } from '../../../state/stored-queries.js';
import { quote } from '../../../support/errors.js';
import type { Json } from '../../../support/json.js';
import type { Gap, ReaderState } from '../../tasks/task.js';

/** Written with the first record of every task, and again when the members have agreed on an edit or a newer format. */
export interface Manifest {
  readonly kind: 'manifest';
  /** The format version that a replica must read to take part. */
  readonly version: number;
  /** Tells this state from that before a reset. */
  readonly incarnation: string;
  readonly fingerprint: readonly StoredQuery[];
  readonly revision?: string;
  readonly edit?: Edit;
  readonly mergers: number;
  /** Of the internal topics, by name; null on brokers that have no topic ids. */
  readonly topicIds: Readonly<Record<string, string | null>>;
}

interface TaskRecordBase {
  /** Who wrote it. A successor uses this to end a transaction that the writer left open. */
  readonly owner?: { readonly transactionalId: string; readonly generation: number };
  /** All the bytes that the task has ever put into the shuffle, for each merger. */
  readonly sentBytes: readonly number[];
  /** What it last read from its topic. This repeats the offset, since a release that keeps no epochs moves only `position`. */
  readonly lastRead?: EpochEnd;
}

/** What a topic's partition held when the pipeline first ran. */
export interface PartitionStart {
  /** Its end then. Until that is read, the pipeline is replaying history. */
  readonly historyEnd: number;
  readonly gap?: Gap;
}

/** Where a reader's part in a bounded run ends. */
export interface Stop {
  /** Counts the pipeline's bounded runs. */
  readonly run: number;
  /** The `stopAt` from which `offset` was found. Sources other than Kafka have neither. */
  readonly at?: string;
  readonly offset?: number;
  /** The clock when a run first stopped at this offset. Runs on a schedule are too short to see a partition go idle. */
  readonly foundAt?: number;
  readonly reached: boolean;
}

export interface ReaderRecord extends TaskRecordBase {
  readonly kind: 'reader';
  readonly id: PartitionId;
  /** Set on a rebuild's, whose source has a name of its own. */
  readonly rereads?: boolean;
  readonly topicId?: string;
  /** The next offset of a topic, or whatever another source resumes from. */
  readonly position?: Json;
  /** The watermark from which a partition that was added later starts. */
  readonly floor?: number;
  readonly state?: ReaderState;
  readonly start?: PartitionStart;
  readonly stop?: Stop;
}

/** The offsets that hold a merger's last snapshot and its deltas, and how many committed entries lie between them. */
export interface ChangelogSpan {
  readonly start: number;
  readonly end: number;
  readonly entries: number;
}

/** How far a merger's partition of the store's log was written, and how many keys that leaves. */
export interface StoreSpan {
  readonly end: number;
  readonly keys: number;
}

export interface MergerRecord extends TaskRecordBase {
  readonly kind: 'merger';
  readonly partition: number;
  /** The next offset in its shuffle partition. */
  readonly position: number;
  readonly receivedBytes: number;
  readonly changelog: ChangelogSpan;
  /** The parts so far of a snapshot that takes several commits. Only the task that began it goes on with it. */
  readonly snapshot?: ChangelogSpan;
  /** Absent until a keyed query has stored something. */
  readonly store?: StoreSpan;
  readonly hasResultsDue: boolean;
  /** The edit whose rebuild it has all of. */
  readonly rebuilt?: number;
  readonly queries: readonly QueryStatus[];
}

export type TaskRecord = ReaderRecord | MergerRecord;
export type ProgressRecord = Manifest | TaskRecord;

export const manifestKey = 'manifest';

export function readerKey(id: PartitionId): string {
  return `reader/${partitionKey(id)}`;
}

export function mergerKey(partition: number): string {
  return `merger/${partition}`;
}

export function keyOf(record: ProgressRecord): string {
  if (record.kind === 'manifest') return manifestKey;
  return record.kind === 'reader' ? readerKey(record.id) : mergerKey(record.partition);
}

export function encodeRecord(record: ProgressRecord): OutgoingRecord {
  return {
    key: Buffer.from(keyOf(record)),
    value: Buffer.from(JSON.stringify({ version: firstFormatVersion, ...record })),
  };
}

/** Whether a record has the fields without which resuming would go wrong quietly. */
const isWhole: { readonly [Kind in ProgressRecord['kind']]: (record: ProgressRecord & { kind: Kind }) => boolean } = {
  manifest: ({ incarnation, fingerprint, mergers, topicIds }) =>
    typeof incarnation === 'string' && Array.isArray(fingerprint) && isCount(mergers) && isObject(topicIds),
  reader: ({ id, position, sentBytes }) => sentBytes.every(isCount) && (id.kind !== 'topic' || isCount(position)),
  merger: ({
    position,
    receivedBytes,
    changelog: { start, end, entries },
    store = { end: 0, keys: 0 },
    sentBytes,
    queries,
  }) =>
    [position, receivedBytes, start, end, entries, store.end, store.keys, ...sentBytes].every(isCount) &&
    Array.isArray(queries),
};

function isCount(value: unknown): boolean {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

export function decodeRecord(topic: string, key: string, text: string): ProgressRecord {
  let storedVersion: unknown;
  try {
    const record = JSON.parse(text) as ProgressRecord & { version: unknown };
    storedVersion = record.version;
    if (isReadable(storedVersion) && keyOf(record) === key && isWhole[record.kind](record as never)) return record;
  } catch {
    // Whatever is not JSON of the right shape is reported below.
  }
  if (typeof storedVersion === 'number' && storedVersion > formatVersion)
    throw newerFormat(`topic ${topic}`, storedVersion);
  throw damagedState(`the record ${quote(key)} in topic ${topic} cannot be read`);
}
