import type { DataType } from '../../expressions/data-type.js';
import type { Row, Value } from '../../expressions/value.js';
import type { NumberVector } from '../../expressions/vector.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, quote } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { WallClock } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { isUsualTime } from '../../time/usual-times.js';
import { findTimeZone, timeZoneOf } from '../../time/zones.js';
import type { BlockDecoder } from '../format.js';
import { holdsTime, TimeSettler } from './time-settler.js';
import { timeWatchesOf, type TimeWatch } from './time-watch.js';

interface TimeColumn {
  readonly index: number;
  readonly type: DataType;
  readonly settler: TimeSettler;
  /** Only a timestamp has one. */
  readonly watch: TimeWatch | undefined;
  /** Whether the decoder's `isWallClock` speaks for this column. */
  readonly hasFlag: boolean;
  /** The flag under which whole milliseconds are already right, or -1 if they never are. */
  readonly settledFlag: number;
}

function timeColumnsOf(source: SourcePlan): TimeColumn[] {
  const { columns, eventTime, ambiguousTime } = source;
  return columns.flatMap(({ name, type, from }, index) => {
    if (from === 'expression' || !holdsTime(type)) return [];
    const settler = new TimeSettler(name, ambiguousTime ?? (index === eventTime?.column ? 'nearest' : 'earlier'));
    const isTimestamp = type.kind === 'timestamp' || type.kind === 'timestamp-ltz';
    const settledFlag = isTimestamp && type.precision >= 3 ? Number(type.kind === 'timestamp') : -1;
    const watch = timeWatchesOf(source)[index];
    return [{ index, type, settler, watch, hasFlag: from === 'field' && isTimestamp, settledFlag }];
  });
}

function findZone(id: Value): TimeZone | undefined {
  return typeof id === 'string' ? findTimeZone(id) : undefined;
}

/** Finds each record's zone, and settles in it the times that were decoded. */
export class SourceTimes {
  /** The columns that it needs beside the times. */
  readonly reads: readonly number[];
  /** The column that names each record's zone, or -1. */
  private readonly zoneIndex: number;
  private readonly fixedZone: TimeZone | undefined;
  private readonly columns: readonly TimeColumn[];
  /** For each record of a block. */
  private readonly zones: TimeZone[] = [];

  constructor(
    private readonly source: SourcePlan,
    private readonly log: Logger,
  ) {
    const { timeZone } = source;
    this.zoneIndex = 'column' in timeZone ? timeZone.column : -1;
    this.reads = 'column' in timeZone ? [timeZone.column] : [];
    this.fixedZone = 'id' in timeZone ? timeZoneOf(timeZone.id) : undefined;
    this.columns = timeColumnsOf(source);
  }

  settleRow(row: Row, isWallClock: Uint8Array, newestEventTime: number): void {
    const { columns } = this;
    const zone = this.fixedZone ?? this.zoneOf(row[this.zoneIndex]);
    for (let i = 0; i < columns.length; i++) {
      const column = columns[i];
      const value = row[column.index];
      if (typeof value !== 'number' || !isUsualTime(value)) column.watch?.look(value, this.log);
      const flag = column.hasFlag ? isWallClock[column.index] : 0;
      if (flag === column.settledFlag && typeof value === 'number') continue;
      row[column.index] = column.settler.settle(value, column.type, flag === 1, zone, newestEventTime);
    }
  }

  /** A record that would fail as a row, or get a warning, or whose time depends on those before it, is not plain. */
  settleBlock(block: BlockDecoder, count: number): void {
    if (this.fixedZone === undefined) this.findZones(block, count);
    for (const column of this.columns) this.settleVector(column, block, count);
  }

  private zoneOf(id: Value): TimeZone {
    const zone = findZone(id);
    if (zone !== undefined) return zone;
    const rule = `column ${quote(this.source.columns[this.zoneIndex].name)} must name the record's time zone`;
    const found = id === null ? 'NULL' : quote(String(id));
    throw new BadValueError('unknown-zone', `${rule}, such as Europe/Berlin or +08:00, but it is ${found}`);
  }

  private findZones({ vectors, isPlain }: BlockDecoder, count: number): void {
    for (let record = 0; record < count; record++) {
      const zone = isPlain[record] === 1 ? findZone(vectors[this.zoneIndex].at(record)) : undefined;
      if (zone === undefined) isPlain[record] = 0;
      else this.zones[record] = zone;
    }
  }

  private settleVector(column: TimeColumn, block: BlockDecoder, count: number): void {
    const { index, watch, settledFlag, settler, type } = column;
    const { isPlain } = block;
    const vector = block.vectors[index] as NumberVector;
    const isWallClock = block.isWallClock[index];
    for (let record = 0; record < count; record++) {
      const time = vector.numbers[record] as WallClock;
      if (!isUsualTime(time) && watch?.isDoubtful(time)) isPlain[record] = 0;
      if (isWallClock[record] === settledFlag || isPlain[record] === 0 || Number.isNaN(time)) continue;
      const zone = this.fixedZone ?? this.zones[record];
      const isLocal = isWallClock[record] === 1;
      const isRepeated = isLocal && zone.earlierInstant(time) !== zone.laterInstant(time);
      if (isRepeated || !vector.set(record, settler.settle(time, type, isLocal, zone, -Infinity))) isPlain[record] = 0;
    }
  }
}
