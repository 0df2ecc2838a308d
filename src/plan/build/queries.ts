/** Makes each kind of query, for YAML and SQL alike. The expressions that they give read a feed's `values`. */
import { BOOLEAN, type Field } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import { columnsReadBy, referencesTo, substitute } from '../../expressions/rewrite.js';
import type { Lookup } from '../nodes/lookup.js';
import {
  elementColumns,
  rankColumn,
  windowBoundColumns,
  zoneColumnOf,
  type DeduplicateQuery,
  type GridWindow,
  type GroupQuery,
  type LookupQuery,
  type NamedExpression,
  type QueryInput,
  type QueryPlan,
  type RowsQuery,
  type Side,
  type SortKey,
  type TopQuery,
  type UnnestQuery,
  type WindowPlan,
  type WindowQuery,
} from '../nodes/query-plan.js';

export type QueryTarget = Pick<QueryPlan, 'name' | 'place' | 'into'>;
export type StepTarget = QueryTarget & Pick<LookupQuery, 'owner'>;
export type Aggregation = Omit<WindowQuery, 'kind' | 'select' | 'having' | keyof QueryTarget | keyof Side>;
export type Grouping = Pick<GroupQuery, 'groupBy' | 'aggregates' | 'lateInto' | 'emitEvery' | 'keep'>;
export type RankingOrder = Pick<TopQuery, 'partitionBy' | 'orderBy'>;

/** A side, with filters and projections that become part of the query that reads it. Those read `inputColumns`. */
export interface QueryFeed extends Omit<Side, 'where'> {
  readonly conditions: readonly Expression[];
  readonly values: readonly Expression[];
}

/** Every row and column of these inputs. */
export function feedOf(inputs: readonly QueryInput[], columns: readonly Field[]): QueryFeed {
  const inputColumns = columns.map(({ name, type }) => ({ name, type }));
  return { inputs, inputColumns, conditions: [], values: referencesTo(columns) };
}

export function filtered(feed: QueryFeed, conditions: readonly Expression[]): QueryFeed {
  return { ...feed, conditions: [...feed.conditions, ...conditions.map((each) => substitute(each, feed.values))] };
}

/** The feed with one more column, for what must be a plain one. The expression reads its values. */
export function withColumn(feed: QueryFeed, { name, expression }: NamedExpression): QueryFeed {
  const own = substitute(expression, feed.values);
  const inputs = feed.inputs.map(({ columns = referencesTo(feed.inputColumns), ...input }) => ({
    ...input,
    columns: [...columns, substitute(own, columns)],
  }));
  const inputColumns = [...feed.inputColumns, { name, type: own.type }];
  return { ...feed, inputs, inputColumns, values: [...feed.values, ...referencesTo(inputColumns).slice(-1)] };
}

export function allOf(conditions: readonly Expression[]): Expression | undefined {
  return conditions.length > 1 ? { kind: 'call', name: 'AND', type: BOOLEAN, args: conditions } : conditions.at(0);
}

/** As in Flink, NULL is the smallest value. */
export function sortKey(expression: Expression, order: { descending: boolean; nullsFirst?: boolean }): SortKey {
  return { expression, descending: order.descending, nullsFirst: order.nullsFirst ?? !order.descending };
}

function sideOf({ inputs, inputColumns, conditions }: QueryFeed): Side {
  return { inputs, inputColumns, where: allOf(conditions) };
}

/** Makes an expression that reads the feed's values, and then the columns that the query has `added`, read its side. */
function onSide(feed: QueryFeed, expression: Expression, added: readonly Field[] = []): Expression {
  const row = [...feed.values, ...referencesTo([...feed.inputColumns, ...added]).slice(feed.inputColumns.length)];
  return substitute(expression, row);
}

function overSide<Item extends { expression: Expression }>(
  feed: QueryFeed,
  items: readonly Item[],
  added: Field[] = [],
): Item[] {
  return items.map((item) => ({ ...item, expression: onSide(feed, item.expression, added) }));
}

/** The value that names a window's zone must be a plain column. */
function windowOverSide<Window extends WindowPlan>({ values }: QueryFeed, window: Window): Window {
  const column = zoneColumnOf(window);
  return column === undefined ? window : { ...window, timeZone: { column: columnsReadBy(values[column])[0] } };
}

export function buildRows(
  target: QueryTarget,
  feed: QueryFeed,
  select: RowsQuery['select'],
  window?: GridWindow,
): RowsQuery {
  return {
    kind: 'rows',
    ...target,
    ...sideOf(feed),
    ...(window && { window: windowOverSide(feed, window) }),
    select: overSide(feed, select, window && windowBoundColumns(window)),
  };
}

export function buildLookup(
  target: StepTarget,
  feed: QueryFeed,
  lookup: Lookup,
  select: LookupQuery['select'],
): LookupQuery {
  const over = (expression: Expression): Expression => onSide(feed, expression, [lookup]);
  const { key, asOf, condition } = lookup;
  return {
    kind: 'lookup',
    ...target,
    ...sideOf(feed),
    lookup: { ...lookup, key: key.map(over), asOf: asOf && over(asOf), condition: condition && over(condition) },
    select: overSide(feed, select, [lookup]),
  };
}

export function buildUnnest(
  target: StepTarget,
  feed: QueryFeed,
  {
    collection,
    condition,
    keepsEmpty,
    select,
  }: Pick<UnnestQuery, 'collection' | 'condition' | 'keepsEmpty' | 'select'>,
): UnnestQuery {
  const added = elementColumns(collection);
  return {
    kind: 'unnest',
    ...target,
    ...sideOf(feed),
    collection: onSide(feed, collection),
    condition: condition && onSide(feed, condition, added),
    keepsEmpty,
    select: overSide(feed, select, added),
  };
}

export function buildDeduplicate(
  target: StepTarget,
  feed: QueryFeed,
  { key, select, ...rest }: Pick<DeduplicateQuery, 'key' | 'within' | 'lateInto' | 'select'>,
): DeduplicateQuery {
  return {
    kind: 'deduplicate',
    ...target,
    ...sideOf(feed),
    ...rest,
    key: key.map((part) => onSide(feed, part)),
    select: overSide(feed, select),
  };
}

function groupsOverSide(feed: QueryFeed, { groupBy, aggregates }: Grouping): Pick<Grouping, 'groupBy' | 'aggregates'> {
  const over = (operand: Expression | undefined): Expression | undefined => operand && substitute(operand, feed.values);
  return {
    groupBy: overSide(feed, groupBy),
    aggregates: aggregates.map((call) => ({ ...call, argument: over(call.argument), filter: over(call.filter) })),
  };
}

/** `results` read `aggregationColumns`. */
export function buildGroup(
  target: QueryTarget,
  feed: QueryFeed,
  grouping: Grouping,
  results: Pick<GroupQuery, 'having' | 'select'>,
): GroupQuery {
  const { lateInto, emitEvery, keep } = grouping;
  const groups = groupsOverSide(feed, grouping);
  return { kind: 'group', ...target, ...sideOf(feed), ...groups, ...results, lateInto, emitEvery, keep };
}

/** `results` read `aggregationColumns`. */
export function buildAggregation(
  target: QueryTarget,
  feed: QueryFeed,
  { window, groupBy, aggregates, lateInto, emitEvery, allowedLateness }: Aggregation,
  results: Pick<WindowQuery, 'having' | 'select'>,
): WindowQuery {
  return {
    kind: 'window',
    ...target,
    ...sideOf(feed),
    window: windowOverSide(feed, window),
    ...groupsOverSide(feed, { groupBy, aggregates }),
    ...results,
    lateInto,
    emitEvery,
    allowedLateness,
  };
}

export function buildTop(
  target: QueryTarget,
  feed: QueryFeed,
  top: RankingOrder & Pick<TopQuery, 'limit' | 'select' | 'emitEvery'>,
): TopQuery {
  return {
    kind: 'top',
    ...target,
    ...sideOf(feed),
    partitionBy: overSide(feed, top.partitionBy),
    orderBy: overSide(feed, top.orderBy),
    limit: top.limit,
    ...(top.emitEvery !== undefined && { emitEvery: top.emitEvery }),
    select: overSide(feed, top.select, [rankColumn]),
  };
}
