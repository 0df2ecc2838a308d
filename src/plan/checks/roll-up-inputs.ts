/** Finds the windows whose results another window reads, and the zones in which the two are cut. */
import type { Expression } from '../../expressions/expression.js';
import { columnsReadBy, mapColumns } from '../../expressions/rewrite.js';
import type { TimeZone } from '../../time/time-zone.js';
import { findTimeZone, timeZoneOf, utc } from '../../time/zones.js';
import type { ZonePair } from '../grid/straddle.js';
import type { Plan } from '../plan.js';
import { windowResultColumns, type QueryPlan, type WindowPlan, type WindowQuery } from '../query-plan.js';

export interface RollUpInput {
  readonly fine: WindowQuery;
  /** Every pair of zones worth trying. */
  readonly zones: readonly ZonePair[];
  /** Whether a zone comes from each record, so that the pairs are only examples. */
  readonly zonesVary: boolean;
}

/** Between them they have offsets of every grain, and clocks that change at midnight or by half an hour. */
const sampleZoneIds = [
  ...['America/New_York', 'Europe/Berlin', 'Asia/Kolkata', 'Asia/Kathmandu', 'Australia/Lord_Howe', 'Pacific/Chatham'],
  ...['America/Havana', 'America/Santiago', 'America/Denver', 'Atlantic/Azores', 'Europe/London'],
];

/** `zone` reads the query's `inputColumns`. Each window comes with that zone as an expression over its results. */
function windowsBehind(plan: Plan, query: QueryPlan, zone?: Expression): { fine: WindowQuery; zone?: Expression }[] {
  return query.inputs.flatMap(({ from, name, columns }) => {
    const input = plan.queries.find((other) => from === 'query' && other.name === name);
    if (input === undefined) return [];
    const given = zone && columns ? mapColumns(zone, ({ index }) => columns[index]) : zone;
    // A rank or a bound is no input column, and so no zone that can be followed.
    const isAdded = given === undefined || (input.kind !== 'window' && readsAddedColumn(input, given));
    const selected = isAdded ? undefined : mapColumns(given, ({ index }) => input.select[index].expression);
    return input.kind === 'window' ? { fine: input, zone: selected } : windowsBehind(plan, input, selected);
  });
}

function readsAddedColumn({ select, inputColumns }: QueryPlan, expression: Expression): boolean {
  const read = columnsReadBy(expression).flatMap((index) => columnsReadBy(select[index].expression));
  return read.some((index) => index >= inputColumns.length);
}

/** Whether an expression over a window's results is the column that names the window's zone. */
function isZoneOf(query: WindowQuery, expression: Expression | undefined): boolean {
  const { window, groupBy, aggregates } = query;
  if (expression?.kind !== 'column' || window.timeZone === undefined || 'id' in window.timeZone) return false;
  const firstGroup = windowResultColumns(query).length - aggregates.length - groupBy.length;
  const group = groupBy[expression.index - firstGroup]?.expression;
  return group?.kind === 'column' && group.index === window.timeZone.column;
}

/** Undefined for a zone that each record names. */
function fixedZoneOf({ timeZone }: WindowPlan): TimeZone | undefined {
  if (timeZone === undefined) return utc;
  return 'id' in timeZone ? timeZoneOf(timeZone.id) : undefined;
}

/** One entry for each route from a window to `query`, through any queries that pass results on. */
export function rollUpInputsOf(plan: Plan, query: QueryPlan, window: WindowPlan): RollUpInput[] {
  const index = window.timeZone !== undefined && 'column' in window.timeZone ? window.timeZone.column : undefined;
  const column: Expression | undefined =
    index === undefined ? undefined : { kind: 'column', index, ...query.inputColumns[index] };
  return windowsBehind(plan, query, column).map(({ fine, zone }) => {
    const fineZone = fixedZoneOf(fine.window);
    const coarseZone = fixedZoneOf(window) ?? (zone?.kind === 'literal' ? findTimeZone(String(zone.value)) : undefined);
    const orSamples = (fixed: TimeZone | undefined): TimeZone[] => (fixed ? [fixed] : sampleZoneIds.map(timeZoneOf));
    const zones = orSamples(fineZone).flatMap((each) =>
      (isZoneOf(fine, zone) ? [each] : orSamples(coarseZone)).map((coarse) => ({ fine: each, coarse })),
    );
    return { fine, zones, zonesVary: fineZone === undefined || coarseZone === undefined };
  });
}
