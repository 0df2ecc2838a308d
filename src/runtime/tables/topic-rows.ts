import type { Row } from '../../expressions/value.js';
import type { PartitionId, RecordView } from '../../formats/record.js';
import { rowOf, TableRows, type RowKey } from '../../operators/tables/table-rows.js';
import { keyOf } from '../../operators/value-codec.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import type { BadValueError } from '../../support/errors.js';
import { compareTimestamps, millisPerDay, type Instant, type Timestamp } from '../../time/instant.js';
import { timeZoneOf, utc } from '../../time/zones.js';
import { describePosition } from '../outputs/discards.js';
import type { Change } from './change-reader.js';
import type { LoaderContext } from './loader.js';
import { RowFaults } from './row-faults.js';

/** The record that last wrote a row. */
interface Origin {
  readonly partition: PartitionId;
  readonly timestamp: number;
  readonly recordKey: string | undefined;
}

/** What is kept of each record's origin. */
const originBytes = 200;

function isBefore(left: Origin, right: Origin): boolean {
  const [a, b] = [left.partition, right.partition];
  if (a.name === b.name && a.partition === b.partition) return false;
  if (left.timestamp !== right.timestamp) return left.timestamp < right.timestamp;
  return a.name === b.name ? a.partition < b.partition : a.name < b.name;
}

/**
 * The rows that a topic's records leave. A tombstone removes the row that its record key last wrote, as compaction
 * would, so the keys' format need not be known. Between partitions the later timestamp wins, whichever is read first.
 */
export class TopicRows {
  readonly rows: TableRows;
  /** Bad rows whose key is unknown, by the record key that a correction would have. Any miss may be one of these. */
  readonly unkeyedFaults = new Map<string | undefined, BadValueError>();
  /** By a row's key, and in a versioned table also by its key and time. */
  private readonly origins = new Map<RowKey, Origin>();
  private readonly keysByRecordKey = new Map<string, RowKey>();
  /** By record key, those that found no row. Theirs may yet be read from another partition. */
  private readonly strayTombstones = new Map<string | undefined, Origin>();
  private readonly faults: RowFaults;
  private hasUnkeyedRecords = false;
  private hasWarnedOfTombstone = false;

  constructor(
    private readonly table: TablePlan,
    private readonly context: LoaderContext,
  ) {
    this.rows = new TableRows(table);
    this.faults = new RowFaults(table, context.environment, context.log);
  }

  get bytes(): number {
    const { rows, origins, keysByRecordKey, unkeyedFaults, strayTombstones } = this;
    return (
      rows.bytes +
      originBytes * (Math.max(origins.size, keysByRecordKey.size) + unkeyedFaults.size + strayTombstones.size)
    );
  }

  find(key: Row, asOf: Timestamp | undefined): Row | null {
    const content = this.rows.at(this.rows.keyOf(key), asOf);
    return rowOf(content ?? this.unkeyedFaults.values().next().value ?? null);
  }

  apply(change: Change, record: RecordView, partition: PartitionId): void {
    const { bytes, keyStart, keyEnd, timestamp, offset } = record;
    const recordKey = keyStart < 0 ? undefined : `${partition.name} ${bytes.toString('latin1', keyStart, keyEnd)}`;
    const origin = { partition, timestamp, recordKey };
    const place = (): string => describePosition(partition, offset);
    if (recordKey === undefined) this.hasUnkeyedRecords = true;
    else this.unkeyedFaults.delete(recordKey);

    const known = change.kind === 'row' ? change.row : change.known;
    if (change.kind === 'row' && this.faults.lacksKey(change.row, place)) return;
    const earlier = this.keyWrittenBy(recordKey);
    const key = known === undefined ? earlier : this.rows.keyOfRow(known);
    // A change event's record key is its row's identity, so the row has moved to another key.
    if (earlier !== undefined && earlier !== key && hasChangeFormat(this.table)) this.remove(earlier, origin);

    if (change.kind === 'delete')
      return key === undefined ? this.noteStrayTombstone(origin, place) : this.remove(key, origin);
    const fault = change.kind === 'unreadable' ? this.faults.report(place(), change.fault.message) : undefined;
    if (key === undefined) return void this.unkeyedFaults.set(recordKey, fault as BadValueError);
    if (!this.claim(key, origin, known)) return;
    if (recordKey !== undefined) this.keysByRecordKey.set(recordKey, key);
    if (fault === undefined) this.rows.put(known as Row);
    else this.rows.set(key, fault, this.timeOfBadVersion(key, known));
    const tombstone = this.strayTombstones.get(recordKey);
    if (tombstone !== undefined && isBefore(origin, tombstone)) this.remove(key, tombstone);
  }

  /** One whose time cannot be read may have replaced the newest version at any moment. */
  private timeOfBadVersion(key: RowKey, known: Row | undefined): Timestamp | undefined {
    const { versions } = this.table;
    const time = versions && (known?.[versions.column] as Timestamp | null | undefined);
    return versions && (time ?? this.rows.newestTimeOf(key) ?? Number.MIN_SAFE_INTEGER);
  }

  /** Undefined if another record key has written that row since. */
  private keyWrittenBy(recordKey: string | undefined): RowKey | undefined {
    const key = recordKey === undefined ? undefined : this.keysByRecordKey.get(recordKey);
    return key !== undefined && this.origins.get(keyOf([key]))?.recordKey === recordKey ? key : undefined;
  }

  /** False if a later record of another partition has written the same row. */
  private claim(key: RowKey, origin: Origin, known?: Row): boolean {
    const { versions } = this.table;
    const identity = keyOf(versions === undefined ? [key] : [key, known?.[versions.column] ?? null]);
    const other = this.origins.get(identity);
    if (other !== undefined && isBefore(origin, other)) return false;
    this.origins.set(identity, origin).set(keyOf([key]), origin);
    return true;
  }

  /** Earlier versions stay, or a record would find less when it is read again. */
  private remove(key: RowKey, origin: Origin): void {
    if (!this.claim(key, origin)) return;
    if (this.table.versions === undefined) return this.rows.delete(key);
    const [newest, written] = [this.rows.newestTimeOf(key), this.versionTimeOf(origin.timestamp)];
    this.rows.set(key, null, newest !== undefined && compareTimestamps(newest, written) > 0 ? newest : written);
  }

  private versionTimeOf(instant: number): Timestamp {
    const { columns, versions, timeZone } = this.table;
    const { kind } = columns[versions?.column as number].type;
    if (kind === 'timestamp-ltz') return instant;
    const wallClock = ('id' in timeZone ? timeZoneOf(timeZone.id) : utc).toWallClock(instant as Instant);
    return kind === 'date' ? Math.floor(wallClock / millisPerDay) : wallClock;
  }

  private noteStrayTombstone(origin: Origin, place: () => string): void {
    if (origin.recordKey !== undefined) this.strayTombstones.set(origin.recordKey, origin);
    if (!this.hasUnkeyedRecords || this.hasWarnedOfTombstone) return;
    this.hasWarnedOfTombstone = true;
    this.context.log.warn(
      `table ${this.table.name}, ${place()}: a delete removes the row that was written with its record key, and some records here have no key, so it removes nothing`,
    );
  }
}
