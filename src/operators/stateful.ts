/** Picks the two halves of each kind of stateful query. */
import type { Environment } from '../expressions/function-definition.js';
import { inputQueriesOf, shapeOf } from '../plan/lineage.js';
import type { Plan } from '../plan/plan.js';
import { windowResultColumns, type QueryPlan, type TopQuery, type WindowQuery } from '../plan/query-plan.js';
import type { Expression } from '../expressions/expression.js';
import { GridCollector, type SharedTotals } from './grid/grid-collector.js';
import { GridState } from './grid/grid-state.js';
import type { Collector, QueryState } from './operator.js';
import { SessionCollector } from './session/session-collector.js';
import { SessionState } from './session/session-state.js';
import { TopCollector, type TopInput } from './top/top-collector.js';
import { TopState } from './top/top-state.js';
import { zoneGroupOf } from './windows/operands.js';

export type StatefulQuery = WindowQuery | TopQuery;

export function isStateful(query: QueryPlan): query is StatefulQuery {
  return query.kind !== 'rows';
}

export function createCollector(
  plan: Plan,
  query: StatefulQuery,
  environment: Environment,
  shared: SharedTotals,
): Collector {
  if (query.kind === 'top') return new TopCollector(query, topInputOf(plan, query), environment);
  const { window } = query;
  if (window.type === 'session') return new SessionCollector(query, window, environment);
  return new GridCollector(query, window, environment, shared);
}

export function createState(plan: Plan, query: StatefulQuery): QueryState {
  if (query.kind === 'top') return new TopState(query, topInputOf(plan, query));
  const { window } = query;
  return window.type === 'session' ? new SessionState(query, window) : new GridState(query, window);
}

export function topInputOf(plan: Plan, query: TopQuery): TopInput {
  const [input] = inputQueriesOf(plan, query);
  const keepsZonesApart = query.partitionBy.some(({ expression }) => isZone(plan, query, expression));
  return { identity: shapeOf(plan, input).identity ?? [], spansZones: hasLocalBounds(plan, input) && !keepsZonesApart };
}

/** Whether a query's results have wall-clock bounds in a zone that differs from record to record. */
function hasLocalBounds(plan: Plan, query: QueryPlan): boolean {
  if (query.kind === 'window') return zoneGroupOf(query) >= 0 && query.window.bounds === 'wall-clock';
  return inputQueriesOf(plan, query).some((input) => hasLocalBounds(plan, input));
}

/** Whether an expression over a query's input is the zone column of the window before it, passed on unchanged. */
function isZone(plan: Plan, query: QueryPlan, expression: Expression | undefined): boolean {
  if (expression?.kind !== 'column' || query.inputs.length !== 1) return false;
  const passed = query.inputs[0].columns?.[expression.index] ?? expression;
  const input = inputQueriesOf(plan, query).at(0);
  if (passed.kind !== 'column' || input === undefined) return false;
  const selected = input.select.at(passed.index)?.expression;
  if (input.kind !== 'window') return isZone(plan, input, selected);
  const firstGroup = windowResultColumns({ ...input, groupBy: [], aggregates: [] }).length;
  return selected?.kind === 'column' && selected.index === firstGroup + zoneGroupOf(input);
}
