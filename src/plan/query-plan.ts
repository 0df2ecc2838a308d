import { BOOLEAN, TIMESTAMP_3, TIMESTAMP_LTZ_3, type Field } from '../expressions/data-type.js';
import type { AggregateCall, Expression } from '../expressions/expression.js';
import type { Place } from '../support/errors.js';
import type { Duration } from '../time/duration.js';
import type { ZoneChoice } from './source-plan.js';

export interface NamedExpression {
  readonly name: string;
  readonly expression: Expression;
}

/** A row's time travels beside its columns: a source's event time, or a window result's `window_time`. */
export interface QueryInput {
  readonly from: 'source' | 'query';
  readonly name: string;
  /** Makes the query's `inputColumns` from this input's columns. Absent when they are the same. */
  readonly columns?: readonly Expression[];
}

interface WindowBase {
  readonly place: Place;
  readonly time: 'event' | 'processing';
  /** Absent over an NTZ event time, where no zone applies. A `column` is an index into the query's `inputColumns`. */
  readonly timeZone?: ZoneChoice;
  /** Where the window set its zone; absent when it has the job's. */
  readonly timeZonePlace?: Place;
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
  readonly place: Place;
  readonly inputs: readonly QueryInput[];
  readonly inputColumns: readonly Field[];
  /** Over `inputColumns`. */
  readonly where?: Expression;
  /** Every output column, in order. */
  readonly select: readonly NamedExpression[];
  /** Names of sinks. */
  readonly into: readonly string[];
}

/** Converts and routes rows one by one. `select` reads `inputColumns`. */
export interface RowsQuery extends QueryBase {
  readonly kind: 'rows';
  /** Repeats each row for each of its windows; `select` then also reads `windowBoundColumns`, after the input's. */
  readonly window?: GridWindow;
}

/** Aggregates in windows. `having` and `select` read `windowResultColumns`. */
export interface WindowQuery extends QueryBase {
  readonly kind: 'window';
  readonly window: WindowPlan;
  /** Over `inputColumns`. A window's zone column is one of these, as a plain column reference. */
  readonly groupBy: readonly NamedExpression[];
  readonly aggregates: readonly AggregateCall[];
  readonly having?: Expression;
  /** The sink for late records. Without one they are counted and logged. */
  readonly lateInto?: string;
  /** Milliseconds between running results. */
  readonly emitEvery?: number;
  /** Milliseconds for which a closed window still takes corrections. */
  readonly allowedLateness: number;
}

export interface SortKey {
  readonly expression: Expression;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** Ranks the final results of each window of its input. `select` reads `inputColumns` and then the BIGINT rank. */
export interface TopQuery extends QueryBase {
  readonly kind: 'top';
  /** What is ranked apart, beside the window. */
  readonly partitionBy: readonly NamedExpression[];
  readonly orderBy: readonly SortKey[];
  readonly limit: number;
}

export type QueryPlan = RowsQuery | WindowQuery | TopQuery;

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

/** The bounds, `is_final`, the groups, then the aggregates. */
export function windowResultColumns(query: Pick<WindowQuery, 'window' | 'groupBy' | 'aggregates'>): Field[] {
  return [
    ...windowBoundColumns(query.window),
    { name: 'is_final', type: BOOLEAN },
    ...fieldsOf(query.groupBy),
    ...query.aggregates.map(({ type }, index) => ({ name: `$aggregate${index}`, type })),
  ];
}
