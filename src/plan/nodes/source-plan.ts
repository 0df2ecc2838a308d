import type { Field } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import type { Place } from '../../support/errors.js';
import type { EpochUnit } from '../../time/epoch.js';
import type { Lookup } from './lookup.js';
import type { Component } from './options.js';

export { epochUnits, type EpochUnit } from '../../time/epoch.js';

export type AmbiguousTime = 'earlier' | 'later' | 'reject' | 'nearest';

/** One zone for every record, or the index of the column that names each record's zone. */
export type ZoneChoice = { readonly id: string } | { readonly column: number };

/** A zone that a table gives for each record. It is found before the record's times are settled. */
export interface LookedUpZone {
  /** As it was written, such as `shop.zone`. */
  readonly name: string;
  /**
   * The source's lookups, whose columns follow its own, with undefined for each that the zone does not need. They read
   * no computed column, and no time that depends on the zone.
   */
  readonly lookups: readonly (Lookup | undefined)[];
  readonly value: Expression;
}

export type SourceZone = ZoneChoice | LookedUpZone;

interface ColumnBase extends Field {
  readonly place: Place;
  /** A NULL in this column makes a bad record. */
  readonly notNull?: boolean;
}

export interface TimeSpelling {
  readonly pattern?: string;
  /** Whether plain text in the pattern, such as `'Z'`, gives the time's zone. */
  readonly readsQuotedZone?: boolean;
  /** For the pattern's abbreviations: the source's zone, unless each record names its own. */
  readonly homeZone?: string;
  readonly epoch?: EpochUnit;
}

/** A field of the record's value. */
export interface FieldColumn extends ColumnBase, TimeSpelling {
  readonly from: 'field';
  readonly path: readonly string[];
}

/** `key`, `headers`, `timestamp`, `topic`, `partition` or `offset`. With `header`, that one header's value. */
export interface MetadataColumn extends ColumnBase, TimeSpelling {
  readonly from: 'metadata';
  readonly metadata: string;
  readonly header?: string;
  /** A field of the key. */
  readonly keyPath?: readonly string[];
}

/** Computed in column order, after every field and metadata column is read. */
export interface ComputedColumn extends ColumnBase {
  readonly from: 'expression';
  readonly expression: Expression;
}

export type SourceColumn = FieldColumn | MetadataColumn | ComputedColumn;

/** Lengths are in milliseconds. */
export interface EventTimePlan {
  /** In a backfill, the event times that are wanted, up to but not including `to`. Other records are passed over. */
  readonly only?: { readonly from: number; readonly to: number };
  /** The index of an LTZ or NTZ column. */
  readonly column: number;
  readonly maxDelay: number;
  readonly idleAfter?: number;
  readonly advanceAfter?: number;
  readonly maxAhead?: number;
}

/** Makes a source a change stream, whose records replace and remove rows. */
export interface ChangePlan {
  /** The indexes of its key's columns. Without any, each change says which row it takes back. */
  readonly key: readonly number[];
  /** Milliseconds after its event time at which a key is forgotten. */
  readonly keep?: number;
  /** The sink for changes to keys that were forgotten. */
  readonly lateInto?: string;
  /** Set where only the format says so, and the first release read the same table for its inserts. */
  readonly isImplied?: boolean;
}

export type ErrorPolicy = { readonly action: 'reject'; readonly sink: string } | { readonly action: 'skip' | 'fail' };

export interface SourcePlan {
  readonly name: string;
  readonly place: Place;
  readonly connector: Component;
  /** Absent for a connector that has no choice of format. */
  readonly format?: Component;
  readonly timeZone: SourceZone;
  /** Where the source set its zone; absent when it has the job's. */
  readonly timeZonePlace?: Place;
  /** Absent means `nearest` for the event time and `earlier` for other columns. */
  readonly ambiguousTime?: AmbiguousTime;
  readonly columns: readonly SourceColumn[];
  readonly eventTime?: EventTimePlan;
  /** From a `startAt` that is a time, in epoch milliseconds: windows that begin before it are partial. */
  readonly startTime?: number;
  readonly onError: ErrorPolicy;
  /** Absent when only inserts are read. */
  readonly changes?: ChangePlan;
}

/** Whether its records are change events. */
export function hasChangeFormat({ format }: Pick<SourcePlan, 'format'>): boolean {
  return format?.traits?.holdsChanges === true;
}

/** How messages name it. A table is read as a source is. */
export function labelOf(source: SourcePlan): string {
  return `${'key' in source ? 'table' : 'source'} ${source.name}`;
}

/** Whether its event time is an NTZ column. */
export function hasWallClockTime({ columns, eventTime }: SourcePlan): boolean {
  return eventTime !== undefined && columns[eventTime.column].type.kind === 'timestamp';
}

/** The name of what gives each record its zone. */
export function zoneNameOf(zone: Exclude<SourceZone, { id: string }>, columns: readonly Field[]): string {
  return 'column' in zone ? columns[zone.column].name : zone.name;
}

/** One ordered stream of a source. */
export interface PartitionId {
  readonly source: string;
  /** What `name` is. It also decides how a record's position is labelled. */
  readonly kind: 'topic' | 'path' | 'table' | 'generator';
  readonly name: string;
  /** 0 where a source has no numbered partitions. */
  readonly partition: number;
}
