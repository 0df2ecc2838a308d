import { BIGINT } from '../expressions/data-type.js';
import type { Plan } from './plan.js';
import { fieldsOf, windowBoundColumns, type QueryInput, type QueryPlan, type WindowPlan } from './query-plan.js';
import type { RowShape } from './sink-plan.js';
import type { SourcePlan } from './source-plan.js';

type Graph = Pick<Plan, 'sources' | 'queries'>;

/** The queries that `query` reads directly. */
export function inputQueriesOf(plan: Graph, query: QueryPlan): QueryPlan[] {
  return plan.queries.filter(({ name }) => query.inputs.some((input) => input.from === 'query' && input.name === name));
}

/** Every source whose records reach `query`, through any number of queries. */
export function sourcesOf(plan: Graph, query: QueryPlan): SourcePlan[] {
  const indirect = new Set(inputQueriesOf(plan, query).flatMap((input) => sourcesOf(plan, input)));
  return plan.sources.filter(
    (source) =>
      indirect.has(source) || query.inputs.some(({ from, name }) => from === 'source' && name === source.name),
  );
}

/** Where an input's rows were made, behind any queries with no state: one entry for each route by which they come. */
export function routesOf(plan: Graph, input: QueryInput): QueryInput[] {
  const query = input.from === 'query' ? plan.queries.find(({ name }) => name === input.name) : undefined;
  return query?.kind === 'rows' ? query.inputs.flatMap((each) => routesOf(plan, each)) : [input];
}

/** The queries with state whose results are a query's output rows, once for each route. */
export function resultQueriesOf(plan: Graph, { name }: QueryPlan): QueryPlan[] {
  return routesOf(plan, { from: 'query', name }).flatMap((route) =>
    plan.queries.filter((query) => route.from === 'query' && query.name === route.name),
  );
}

export function shapeOf(plan: Graph, query: QueryPlan): RowShape {
  const shape = { query: query.name, columns: fieldsOf(query.select) };
  if (query.kind === 'window') {
    const identity = [...windowBoundColumns(query.window).slice(0, 2), ...fieldsOf(query.groupBy)];
    return { ...shape, identity, updates: query.emitEvery !== undefined || query.allowedLateness > 0 };
  }
  const inputs = inputQueriesOf(plan, query).map((input) => shapeOf(plan, input));
  const identity = inputs.at(0)?.identity;
  if (query.kind === 'rows') {
    const unites = query.inputs.length > 1 || inputs.some((input) => input.unites);
    return { ...shape, identity, updates: inputs.some(({ updates }) => updates), unites };
  }
  const bounds = identity?.slice(0, 2) ?? [];
  const rank = { name: 'rank', type: BIGINT };
  return { ...shape, identity: [...bounds, ...fieldsOf(query.partitionBy), rank], updates: false };
}

/** The shapes of the queries that write to a sink. */
export function shapesInto(plan: Graph, sink: string): RowShape[] {
  return plan.queries.filter(({ into }) => into.includes(sink)).map((query) => shapeOf(plan, query));
}

/** Whether late, rejected or refused records go to a sink. */
export function takesSetAside(plan: Pick<Plan, 'sources' | 'queries' | 'sinks'>, sink: string): boolean {
  return (
    plan.sources.some(({ onError }) => onError.action === 'reject' && onError.sink === sink) ||
    plan.queries.some((query) => query.kind === 'window' && query.lateInto === sink) ||
    plan.sinks.some(({ rejectInto }) => rejectInto === sink)
  );
}

/** The window whose results a query gives, its own or an input's. Absent when each row comes from one record. */
export function windowOf(plan: Graph, query: QueryPlan): WindowPlan | undefined {
  if (query.kind === 'window') return query.window;
  const input = inputQueriesOf(plan, query).at(0);
  return input && windowOf(plan, input);
}

/** Whether the time that travels with an input's rows is LTZ or NTZ. Absent when it has none. */
export function timeKindOf(plan: Graph, input: QueryInput): 'instant' | 'wall-clock' | undefined {
  if (input.from === 'source') {
    const source = plan.sources.find(({ name }) => name === input.name);
    if (source?.eventTime === undefined) return undefined;
    return source.columns[source.eventTime.column].type.kind === 'timestamp' ? 'wall-clock' : 'instant';
  }
  const query = plan.queries.find(({ name }) => name === input.name);
  if (query?.kind !== 'window') return query && timeKindOf(plan, query.inputs[0]);
  return query.window.timeZone === undefined ? 'wall-clock' : 'instant';
}

/** Whether the pipeline keeps its positions and state in Kafka. */
export function usesKafka(plan: Pick<Plan, 'sources' | 'sinks'>): boolean {
  return [...plan.sources, ...plan.sinks].some(({ connector }) => connector.name === 'kafka');
}
