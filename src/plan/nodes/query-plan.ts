import {
  BIGINT,
  BOOLEAN,
  INT,
  TIMESTAMP_3,
  TIMESTAMP_LTZ_3,
  type DataType,
  type Field,
} from '../../expressions/data-type.js';
import type { AggregateCall, Expression } from '../../expressions/expression.js';
import type { Place } from '../../support/errors.js';
import type { Duration } from '../../time/duration.js';
import type { QueryHistory } from './edit.js';
import type { Lookup } from './lookup.js';
import type { ZoneChoice } from './source-plan.js';

export interface NamedExpression {
  readonly name: string;
  readonly expression: Expression;
}

/** A source or a query. */
export interface Producer {
  readonly from: 'source' | 'query';
  readonly name: string;
}

/** A row's time travels beside its columns: a source's event time, or a window result's `window_time`. */
export interface QueryInput extends Producer {
  /** Makes the side's `inputColumns` from this input's columns. Absent when they are the same. */
  readonly columns?: readonly Expression[];
}

/** Inputs whose rows a query takes alike, as one union. A query with one side has these fields itself. */
export interface Side {
  readonly inputs: readonly QueryInput[];
  readonly inputColumns: readonly Field[];
  /** Over `inputColumns`. */
  readonly where?: Expression;
}

export interface WindowBase {
  readonly place: Place;
  readonly time: 'event' | 'processing';
  /** Absent over an NTZ event time, where no zone applies. A `column` is an index into the query's `inputColumns`. */
  readonly timeZone?: ZoneChoice;
  /** Where the window set its zone; absent when it has the job's. */
  readonly timeZonePlace?: Place;
  /** In a finished plan, present just when the window is across zones: it closes once it has ended in this one. */
  readonly lastZone?: string;
  readonly lastZonePlace?: Place;
  readonly bounds: 'wall-clock' | 'instant';
  readonly repeatedHour: 'merge' | 'split';
}

export type GridWindow = WindowBase & { readonly size: Duration; readonly offset: Duration } & (
    | { readonly type: 'tumble' }
    | { readonly type: 'hop'; readonly slide: Duration }
    | { readonly type: 'cumulate'; readonly step: Duration }
  );

export interface SessionWindow extends WindowBase {
  readonly type: 'session';
  /** Milliseconds. */
  readonly gap: number;
  readonly gapClock: 'elapsed' | 'wall-clock';
}

export type WindowPlan = GridWindow | SessionWindow;

interface QueryBase {
  readonly name: string;
  /** What its state is stored under. A host sets it, once it has read what is stored. */
  readonly stateId?: string;
  /** A host sets this too, once the pipeline has been edited. */
  readonly history?: QueryHistory;
  /** In the plan of a rebuild: a shadow is computed again to feed another query, and a rehearsal is only evaluated. */
  readonly rereadAs?: 'shadow' | 'rehearsal';
  readonly place: Place;
  /** Every output column, in order. */
  readonly select: readonly NamedExpression[];
  /** Names of sinks. */
  readonly into: readonly string[];
}

/** Converts and routes rows one by one. `select` reads `inputColumns`. */
export interface RowsQuery extends QueryBase, Side {
  readonly kind: 'rows';
  /** Repeats each row for each of its windows; `select` then also reads `windowBoundColumns`, after the input's. */
  readonly window?: GridWindow;
}

/** A query whose results can follow an input that changes. */
interface LiveQuery extends QueryBase, Side {
  /** Milliseconds between running results. */
  readonly emitEvery?: number;
  /** Whether it sees each version of an input row, and takes the one before it back. A finished plan sets this. */
  readonly takesChanges?: boolean;
}

/** `having` and `select` read `aggregationColumns`. */
interface AggregatingQuery extends LiveQuery {
  /** Over `inputColumns`. Unless a window is across zones, its zone column is one of these, as a plain reference. */
  readonly groupBy: readonly NamedExpression[];
  readonly aggregates: readonly AggregateCall[];
  readonly having?: Expression;
  /** The sink for late records. Without one they are counted and logged. */
  readonly lateInto?: string;
}

/** Aggregates with no window: one row for each group, which is never final. */
export interface GroupQuery extends AggregatingQuery {
  readonly kind: 'group';
  /** Milliseconds after its last row at which a group is forgotten: in event time, or without one by the clock. */
  readonly keep?: number;
  /** Set where its rows are written once, when a bounded run ends. */
  readonly writesAtEnd?: boolean;
  /** Set on one that the plan has put before a sink: it gives the latest row of each `key`, or each row that is `left`. */
  readonly settles?: 'key' | 'left';
  /** For such a one, the query whose rows it settles. */
  readonly owner?: string;
}

/** Aggregates in windows. */
export interface WindowQuery extends AggregatingQuery {
  readonly kind: 'window';
  readonly window: WindowPlan;
  /** Milliseconds for which a closed window still takes corrections. */
  readonly allowedLateness: number;
}

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** Ranks the results of each window of its input, or rows that change. `select` reads `inputColumns` and then the BIGINT rank. */
export interface TopQuery extends LiveQuery {
  readonly kind: 'top';
  /** What is ranked apart, beside the window. */
  readonly partitionBy: readonly NamedExpression[];
  readonly orderBy: readonly SortKey[];
  readonly limit: number;
}

/** A query that may stand for one key of a source or a query, as the user wrote them. */
interface StepQuery extends QueryBase, Side {
  /** The name of that source or query, under which what it leaves out is counted. Absent when it stands alone. */
  readonly owner?: string;
}

/** `select` reads `inputColumns` and then the lookup's column. */
export interface LookupQuery extends StepQuery {
  readonly kind: 'lookup';
  readonly lookup: Lookup;
}

/** Gives a row for each element. `select` reads `inputColumns` and then `elementColumns`. */
export interface UnnestQuery extends StepQuery {
  readonly kind: 'unnest';
  /** An ARRAY or a MAP. */
  readonly collection: Expression;
  /** Also reads `elementColumns`. An element that it is not true of is left out. */
  readonly condition?: Expression;
  /** Whether a row with no element goes on once, with NULLs. */
  readonly keepsEmpty: boolean;
}

/** Passes on a row unless it has kept one with the same key that is close in event time. `select` reads `inputColumns`. */
export interface DeduplicateQuery extends StepQuery {
  readonly kind: 'deduplicate';
  readonly key: readonly Expression[];
  /** Milliseconds. */
  readonly within: number;
  /** The sink for records that are too far behind to be checked. */
  readonly lateInto?: string;
}

/** Follows a change stream. It remembers what each row led to, to take just that back. `select` is its `inputColumns`. */
export interface ChangesQuery extends StepQuery {
  readonly kind: 'changes';
  /** What tells the rows apart: the source's key, or else all of its fields. */
  readonly key: readonly NamedExpression[];
  /** False if several rows can have the same key. */
  readonly isUnique: boolean;
  readonly keep?: number;
  /** The sink for changes to keys that were forgotten. */
  readonly lateInto?: string;
}

export type QueryPlan =
  RowsQuery | LookupQuery | UnnestQuery | DeduplicateQuery | ChangesQuery | WindowQuery | GroupQuery | TopQuery;

/** The name that the user knows it by. */
export function ownerOf(query: QueryPlan): string {
  return ('owner' in query ? query.owner : undefined) ?? query.name;
}

export function stateIdOf({ name, stateId = name }: QueryPlan): string {
  return stateId;
}

export function fieldsOf(expressions: readonly NamedExpression[]): Field[] {
  return expressions.map(({ name, expression }) => ({ name, type: expression.type }));
}

export function windowBoundColumns(window: WindowPlan): Field[] {
  const boundType = window.bounds === 'instant' ? TIMESTAMP_LTZ_3 : TIMESTAMP_3;
  return [
    { name: 'window_start', type: boundType },
    { name: 'window_end', type: boundType },
    { name: 'window_time', type: window.timeZone === undefined ? TIMESTAMP_3 : TIMESTAMP_LTZ_3 },
  ];
}

/** Where the `aggregationColumns` of a window have each part. */
export const resultColumn = { start: 0, end: 1, time: 2, isFinal: 3, firstGroup: 4 } as const;

/** With a window its bounds and `is_final`; then the groups, and the aggregates. */
export function aggregationColumns(
  query: Pick<WindowQuery, 'groupBy' | 'aggregates'> & { readonly window?: WindowPlan },
): Field[] {
  return [
    ...(query.window ? [...windowBoundColumns(query.window), { name: 'is_final', type: BOOLEAN }] : []),
    ...fieldsOf(query.groupBy),
    ...query.aggregates.map(({ type }, index) => ({ name: `$aggregate${index}`, type })),
  ];
}

function elementTypeOf(type: DataType): DataType {
  if (type.kind !== 'map') return type.kind === 'array' ? type.element : type;
  const fields = (['key', 'value'] as const).map((name) => ({ name, type: type[name] }));
  return { kind: 'row', fields };
}

/** An array's element, or a map's entry as a ROW of `key` and `value`; and its position, from 1. */
export function elementColumns({ type }: Expression): Field[] {
  return [
    { name: 'element', type: elementTypeOf(type) },
    { name: 'ordinality', type: INT },
  ];
}

export const rankColumn: Field = { name: 'rank', type: BIGINT };

/** How far apart the ends of two windows in a row are. */
export function stepOf(window: GridWindow): Duration {
  return window.type === 'tumble' ? window.size : window.type === 'hop' ? window.slide : window.step;
}

/** The index of the column that names each record's zone, if there is one. */
export function zoneColumnOf({ timeZone }: WindowPlan): number | undefined {
  return timeZone !== undefined && 'column' in timeZone ? timeZone.column : undefined;
}

/** Which group column names the zone, or -1. */
export function zoneGroupOf({ window, groupBy }: WindowQuery): number {
  const column = zoneColumnOf(window);
  return groupBy.findIndex(({ expression }) => expression.kind === 'column' && expression.index === column);
}
