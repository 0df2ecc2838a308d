import type { DataType } from '../expressions/data-type.js';
import type { SourcePlan } from '../plan/nodes/source-plan.js';
import type { TimeZone } from '../time/time-zone.js';
import { timeZoneOf } from '../time/zones.js';
import { holdsTime, TimeSettler } from './time-settler.js';
import { timeWatchesOf, type TimeWatch } from './time-watch.js';

export interface TimeColumn {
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

export function timeColumnsOf(source: SourcePlan): TimeColumn[] {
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

/** Undefined if each record names its own. */
export function fixedZoneOf({ timeZone }: SourcePlan): TimeZone | undefined {
  return 'id' in timeZone ? timeZoneOf(timeZone.id) : undefined;
}
