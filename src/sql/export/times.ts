/** Flink has no zone for a table and reads few spellings of time, so a column's conversion becomes an expression. */
import type { DataType } from '../../expressions/data-type.js';
import { printString } from '../../expressions/print.js';
import { quotedZoneOf } from '../../plan/column-patterns.js';
import type { EpochUnit, FieldColumn, MetadataColumn } from '../../plan/nodes/source-plan.js';
import { quote } from '../../support/errors.js';
import { millisPerDay, type Instant } from '../../time/instant.js';
import { timeZoneOf } from '../../time/zones.js';
import { cast, type Draft } from './draft.js';

const wallClockPattern = "'yyyy-MM-dd HH:mm:ss.SSS'";
const wallClockType: DataType = { kind: 'timestamp', precision: 3 };
const startOf2000 = Date.UTC(2000, 0) as Instant;

/** Flink takes a fixed offset only as GMT+08:00. */
function flinkZoneId(id: string): string {
  if (!/^(UTC|GMT|UT)?[+-]/i.test(id)) return id;
  const minutes = timeZoneOf(id).offsetAt(startOf2000) / 60_000;
  const digits = (count: number): string => String(Math.trunc(Math.abs(count))).padStart(2, '0');
  return `GMT${minutes < 0 ? '-' : '+'}${digits(minutes / 60)}:${digits(minutes % 60)}`;
}

export function zoneText(id: string): string {
  return printString(flinkZoneId(id));
}

/** By how much the zone's clocks have changed at a time, from 2000 to 2037, in milliseconds. */
export function clockChangesOf(id: string): number[] {
  const zone = timeZoneOf(id);
  const changes: number[] = [];
  for (let span = zone.spanAt(startOf2000); span.until < Date.UTC(2038, 0); span = zone.spanAt(span.until)) {
    changes.push(Math.abs(zone.offsetAt(span.until) - span.offset));
  }
  return changes;
}

/** `zone` is SQL, here and below. */
export function instantOf(wallClock: string, zone: string): string {
  return `TO_TIMESTAMP_LTZ(DATE_FORMAT(${wallClock}, ${wallClockPattern}), ${wallClockPattern}, ${zone})`;
}

export function wallClockOf(instant: string, zone: string, draft: Draft): string {
  const local = cast(instant, wallClockType);
  const localZone = zoneText(draft.timeZone);
  if (zone === localZone) return local;
  if (clockChangesOf(draft.timeZone).length > 0) {
    draft.differs(
      `Flink finds another zone's wall clock by way of ${draft.timeZone}, so it can be an hour off while that zone repeats an hour.`,
    );
  }
  // CONVERT_TZ takes an offset without GMT before it for UTC.
  const javaZone = zone.startsWith("'") ? zone : `REGEXP_REPLACE(${zone}, '^(UTC?)?(?=[+-])', 'GMT')`;
  const seconds = `CONVERT_TZ(DATE_FORMAT(${local}, 'yyyy-MM-dd HH:mm:ss'), ${localZone}, ${javaZone})`;
  return cast(`${seconds} || '.' || DATE_FORMAT(${local}, 'SSS')`, wallClockType);
}

type StoredColumn = FieldColumn | MetadataColumn;

export function isTimestamp({ kind }: DataType): boolean {
  return kind === 'timestamp' || kind === 'timestamp-ltz';
}

/** The type in which Flink must read a time, or undefined if the column's own type will do. */
export function rawTypeOf({ type, pattern, epoch }: StoredColumn): string | undefined {
  if (epoch !== undefined) return epoch === 'seconds' ? 'DECIMAL(18, 3)' : 'BIGINT';
  return pattern !== undefined || isTimestamp(type) ? 'STRING' : undefined;
}

const toMillis: Readonly<Record<EpochUnit, (epoch: string) => string>> = {
  seconds: (epoch) => `CAST(${epoch} * 1000 AS BIGINT)`,
  millis: (epoch) => epoch,
  micros: (epoch) => `${epoch} / 1000`,
  nanos: (epoch) => `${epoch} / 1000000`,
  'local-millis': (epoch) => epoch,
  'local-micros': (epoch) => `${epoch} / 1000`,
  'local-nanos': (epoch) => `${epoch} / 1000000`,
  days: (epoch) => `${epoch} * ${millisPerDay}`,
};

/** SQL that makes the column's value from `raw`, which has the column's `rawTypeOf`. */
export function readTime(column: StoredColumn, raw: string, zone: string, draft: Draft): string {
  const { type, pattern, epoch, name, place } = column;
  const isInstant = type.kind === 'timestamp-ltz';
  const precision = 'precision' in type ? type.precision : 0;
  const fitted = (sql: string): string => (isTimestamp(type) && precision >= 3 ? sql : cast(sql, type));
  const fromInstant = (sql: string): string => (isInstant ? sql : wallClockOf(sql, zone, draft));
  if (precision > 3) draft.differs(`Flink keeps only the milliseconds of the column ${quote(name)}.`);

  if (epoch !== undefined) {
    const millis = toMillis[epoch](raw);
    if (epoch !== 'days' && !epoch.startsWith('local-')) return fitted(fromInstant(`TO_TIMESTAMP_LTZ(${millis}, 3)`));
    // TIMESTAMPADD takes an INT, which cannot count the milliseconds since 1970.
    const day = `TIMESTAMPADD(DAY, CAST(${millis} / ${millisPerDay} AS INT), TIMESTAMP '1970-01-01 00:00:00.000')`;
    const wallClock = `TIMESTAMPADD(MILLISECOND, CAST(MOD(${millis}, ${millisPerDay}) AS INT), ${day})`;
    return fitted(isInstant ? instantOf(wallClock, zone) : wallClock);
  }

  const offset = `REGEXP_EXTRACT(${raw}, ':[0-9.]+ ?(Z|[+-][0-9:]+)$', 1)`;
  if (pattern !== undefined) {
    const letters = pattern.replace(/'[^']*'/g, '');
    if (/[zVO]|[XxZ].*[^XxZ]/.test(letters)) {
      draft.refuse(place, `the pattern of ${quote(name)}, which has a zone's name, or an offset before its end`);
    }
    const instantIn = (where: string): string => `TO_TIMESTAMP_LTZ(${raw}, ${printString(pattern)}, ${where})`;
    if (/[XxZ]$/.test(letters)) return fitted(fromInstant(instantIn(`REGEXP_EXTRACT(${raw}, '(Z|[+-][0-9:]+)$', 1)`)));
    const local = isInstant ? instantIn(zone) : `TO_TIMESTAMP(${raw}, ${printString(pattern)})`;
    const quotedZone = column.readsQuotedZone ? quotedZoneOf(column)?.id : undefined;
    if (quotedZone === undefined) return fitted(local);
    const quoted = fromInstant(instantIn(zoneText(quotedZone === 'Z' ? 'UTC' : quotedZone)));
    if (!letters.includes('[')) return fitted(quoted);
    // The zone may stand in an optional section.
    return fitted(
      `CASE WHEN POSITION(${printString(quotedZone)} IN UPPER(${raw})) > 0 THEN ${quoted} ELSE ${local} END`,
    );
  }

  const written = `REPLACE(REGEXP_EXTRACT(${raw}, '^[0-9-]+([T ][0-9:.]+)?', 0), 'T', ' ')`;
  const padded = `LEFT(OVERLAY('0000-00-00 00:00:00.000' PLACING ${written} FROM 1), 23)`;
  const inZone = (where: string): string => `TO_TIMESTAMP_LTZ(${padded}, ${wallClockPattern}, ${where})`;
  const branches = [
    `WHEN REGEXP(${raw}, '^-?[0-9]+$') THEN ${fromInstant(`TO_TIMESTAMP_LTZ(CAST(${raw} AS BIGINT), 3)`)}`,
    ...(isInstant
      ? [`ELSE ${inZone(`COALESCE(${offset}, ${zone})`)}`]
      : [`WHEN ${offset} IS NULL THEN ${cast(padded, wallClockType)}`, `ELSE ${fromInstant(inZone(offset))}`]),
  ];
  return fitted(`CASE\n${branches.map((branch) => `    ${branch}\n`).join('')}  END`);
}
