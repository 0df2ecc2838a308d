import type { Plan } from './nodes/plan.js';
import { inputsOf, isKeyed, judgesLateness, sidesOf } from './nodes/query-kinds.js';
import type { Producer, QueryInput, QueryPlan } from './nodes/query-plan.js';
import type { RowShape } from './nodes/sink-plan.js';
import type { SourcePlan } from './nodes/source-plan.js';
import { isSameProducer, outputOf, producerOf, queryOf, unionOf, type Graph, type Stream } from './streams.js';

/** Each query that reads a source or a query, once for each time that it does. */
export function consumersOf(plan: Graph, producer: Producer): { query: QueryPlan; input: QueryInput }[] {
  return plan.queries.flatMap((query) =>
    inputsOf(query).flatMap((input) => (isSameProducer(input, producer) ? { query, input } : [])),
  );
}

/** The queries that a producer's rows reach, directly or through any that have no state. */
export function queriesReachedBy(plan: Graph, producer: Producer): QueryPlan[] {
  const passesThrough = (route: readonly Producer[]): boolean => route.some((each) => isSameProducer(each, producer));
  return plan.queries.filter((query) => sidesOf(query).some((side) => unionOf(plan, side).routes.some(passesThrough)));
}

/** The queries that get a query's rows as they were in their records: past any that keep whole rows, up to the windows. */
export function queriesFedBy(plan: Graph, query: QueryPlan): QueryPlan[] {
  const reached = queriesReachedBy(plan, producerOf(query));
  return [...new Set([...reached, ...reached.filter(isKeyed).flatMap((keyed) => queriesFedBy(plan, keyed))])];
}

/** The stateful queries whose results are a stream's rows, once for each route. */
export function resultQueriesOf(plan: Graph, { routes }: Stream): QueryPlan[] {
  return routes.flatMap(([maker]) => queryOf(plan, maker) ?? []);
}

export function queriesInto(plan: Graph, sink: string): QueryPlan[] {
  return plan.queries.filter(({ into }) => into.includes(sink));
}

export function shapeOf(plan: Graph, query: QueryPlan): RowShape {
  const { columns, key, updates, retracts, unites } = outputOf(plan, query);
  return { query: query.name, columns, identity: key, updates, retracts, unites };
}

/** The shapes of the queries that write to a sink. */
export function shapesInto(plan: Graph, sink: string): RowShape[] {
  return queriesInto(plan, sink).map((query) => shapeOf(plan, query));
}

/** Whether late, rejected or refused records go to a sink. */
export function takesSetAside(plan: Pick<Plan, 'sources' | 'queries' | 'sinks'>, sink: string): boolean {
  return (
    plan.sources.some(({ onError }) => onError.action === 'reject' && onError.sink === sink) ||
    plan.queries.some((query) => judgesLateness(query) && query.lateInto === sink) ||
    plan.sinks.some(({ rejectInto }) => rejectInto === sink)
  );
}

export const sourcesOf = (plan: Graph, query: QueryPlan): readonly SourcePlan[] => outputOf(plan, query).sources;

/** Whether the pipeline keeps its positions and state in Kafka. */
export function usesKafka(plan: Pick<Plan, 'sources' | 'sinks'>): boolean {
  return [...plan.sources, ...plan.sinks].some(({ connector }) => connector.traits?.usesTopics);
}
