/** What every layer may ask of a query without knowing its kind. */
import type { Expression } from '../../expressions/expression.js';
import type { GroupQuery, QueryInput, QueryPlan, Side, WindowPlan, WindowQuery } from './query-plan.js';

type Kind = QueryPlan['kind'];
type QueryOf<Wanted extends Kind> = Extract<QueryPlan, { kind: Wanted }>;

/** Makes one function from a handler for each kind of `Query`, so that a new kind fails to compile until it has one. */
export function byKind<Result, Args extends unknown[] = [], Query extends QueryPlan = QueryPlan>(handlers: {
  readonly [Each in Query['kind']]: (query: QueryOf<Each>, ...args: Args) => Result;
}): (query: Query, ...args: Args) => Result {
  return (query, ...args) => handlers[query.kind as Query['kind']](query as never, ...args);
}

interface Traits {
  /** A merging query gets partial results from its senders, and a keyed one whole rows. */
  readonly state: 'none' | 'merging' | 'keyed';
  readonly judgesLateness: 'never' | 'always' | 'with-keep';
}

const traits = {
  rows: { state: 'none', judgesLateness: 'never' },
  lookup: { state: 'none', judgesLateness: 'never' },
  unnest: { state: 'none', judgesLateness: 'never' },
  deduplicate: { state: 'keyed', judgesLateness: 'always' },
  changes: { state: 'keyed', judgesLateness: 'with-keep' },
  window: { state: 'merging', judgesLateness: 'always' },
  group: { state: 'merging', judgesLateness: 'with-keep' },
  top: { state: 'merging', judgesLateness: 'never' },
} as const satisfies Record<Kind, Traits>;

type QueryWith<Trait> = QueryOf<{ [Each in Kind]: (typeof traits)[Each] extends Trait ? Each : never }[Kind]>;

export type MergingQuery = QueryWith<{ state: 'merging' }>;
export type KeyedQuery = QueryWith<{ state: 'keyed' }>;
export type StatefulQuery = MergingQuery | KeyedQuery;

export function isStateful(query: QueryPlan): query is StatefulQuery {
  return traits[query.kind].state !== 'none';
}

export function isMerging(query: QueryPlan): query is MergingQuery {
  return traits[query.kind].state === 'merging';
}

export function isKeyed(query: QueryPlan): query is KeyedQuery {
  return traits[query.kind].state === 'keyed';
}

/** Whether a record can come too late for it. */
export function judgesLateness(query: QueryPlan): query is QueryWith<{ judgesLateness: 'always' | 'with-keep' }> {
  const when = traits[query.kind].judgesLateness;
  return (
    when === 'always' || (when === 'with-keep' && 'keep' in query && query.keep !== undefined && !isSettling(query))
  );
}

/** Whether the plan has put it before a sink, and the user knows it as a part of its owner. */
export function isSettling(query: QueryPlan): boolean {
  return query.kind === 'group' && query.settles !== undefined;
}

export function takesChanges(query: QueryPlan): boolean {
  return 'takesChanges' in query && query.takesChanges === true;
}

/** Whether it puts rows into windows of its own, and keeps their totals. */
export function aggregatesWindows(query: QueryPlan): query is WindowQuery {
  return query.kind === 'window';
}

export const sidesOf = byKind<readonly Side[]>({
  rows: (query) => [query],
  lookup: (query) => [query],
  unnest: (query) => [query],
  deduplicate: (query) => [query],
  changes: (query) => [query],
  window: (query) => [query],
  group: (query) => [query],
  top: (query) => [query],
});

export function inputsOf(query: QueryPlan): QueryInput[] {
  return sidesOf(query).flatMap(({ inputs }) => inputs);
}

/** The windows that the query itself cuts, as opposed to those of its input. */
export const ownWindowOf = byKind<WindowPlan | undefined>({
  rows: ({ window }) => window,
  lookup: () => undefined,
  unnest: () => undefined,
  deduplicate: () => undefined,
  changes: () => undefined,
  window: ({ window }) => window,
  group: () => undefined,
  top: () => undefined,
});

export type Expressions = readonly (Expression | undefined)[];

const unnamed = (items: readonly { expression: Expression }[]): Expressions => items.map((item) => item.expression);

interface QueryExpressions {
  readonly onInput: Expressions;
  readonly onResults: Expressions;
}

const ofAggregation = ({ where, groupBy, aggregates, having, select }: WindowQuery | GroupQuery): QueryExpressions => ({
  onInput: [where, ...unnamed(groupBy), ...aggregates.flatMap(({ argument, filter }) => [argument, filter])],
  onResults: [having, ...unnamed(select)],
});

/** A query's expressions, apart from its inputs' `columns`, by the rows that they read. */
export const expressionsOf = byKind<QueryExpressions>({
  rows: ({ where, select }) => ({ onInput: [where, ...unnamed(select)], onResults: [] }),
  lookup: ({ where, lookup: { key, asOf, condition }, select }) => ({
    onInput: [where, ...key, asOf, condition, ...unnamed(select)],
    onResults: [],
  }),
  unnest: ({ where, collection, condition, select }) => ({
    onInput: [where, collection, condition, ...unnamed(select)],
    onResults: [],
  }),
  deduplicate: ({ where, key, select }) => ({ onInput: [where, ...key, ...unnamed(select)], onResults: [] }),
  changes: ({ key, select }) => ({ onInput: unnamed([...key, ...select]), onResults: [] }),
  window: ofAggregation,
  group: ofAggregation,
  top: ({ where, select, partitionBy, orderBy }) => ({
    onInput: [],
    onResults: [where, ...unnamed([...select, ...partitionBy, ...orderBy])],
  }),
});

export function allExpressionsOf(query: QueryPlan): Expression[] {
  const { onInput, onResults } = expressionsOf(query);
  const all = [...inputsOf(query).flatMap(({ columns = [] }) => columns), ...onInput, ...onResults];
  return all.filter((expression) => expression !== undefined);
}
