/** Decides whether a source's records can be counted a block at a time, and what that needs of them. */
import type { Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { isVolatile } from '../../expressions/overloads.js';
import { columnsReadBy, someExpression } from '../../expressions/rewrite.js';
import { consumersOf } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { zoneColumnOf, type QueryPlan, type WindowQuery } from '../../plan/nodes/query-plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';

export interface BlockPlan {
  readonly queries: readonly WindowQuery[];
  /** The columns whose values anything reads. */
  readonly read: ReadonlySet<number>;
}

/** FIRST_VALUE and LAST_VALUE need each record's offset, which a block does not keep. */
function countsBlocks(query: QueryPlan): query is WindowQuery {
  if (query.kind !== 'window' || query.window.type === 'session' || query.window.time !== 'event') return false;
  return query.aggregates.every(({ name }) => name !== 'FIRST_VALUE' && name !== 'LAST_VALUE');
}

function operandsOf({ groupBy, aggregates }: WindowQuery): Expression[] {
  const operands = aggregates.flatMap(({ argument, filter }) => [argument ?? [], filter ?? []].flat());
  return [...groupBy.map(({ expression }) => expression), ...operands];
}

/** The columns that a query's operands read, leaving out those that are just a column. */
export function operandInputsOf(query: WindowQuery): number[] {
  const isFiltered = query.aggregates.some(({ filter }) => filter !== undefined);
  const computed = operandsOf(query).filter(({ kind }) => isFiltered || kind === 'call');
  return [...new Set([...computed.flatMap(columnsReadBy), zoneColumnOf(query.window) ?? []].flat())];
}

/**
 * Undefined unless the source feeds only windows on a grid. A block's expressions are evaluated out of turn, and again
 * for a record that goes the general way, so none may be volatile.
 */
export function blockPlanOf(plan: Plan, source: SourcePlan, environment: Environment): BlockPlan | undefined {
  const consumers = consumersOf(plan, { from: 'source', name: source.name });
  const queries = consumers.flatMap(({ query, input }) => (input.columns || !countsBlocks(query) ? [] : query));
  if (queries.length === 0 || queries.length < consumers.length || source.eventTime === undefined) return undefined;

  const expressions = [
    ...source.columns.flatMap((column) => (column.from === 'expression' ? column.expression : [])),
    ...queries.flatMap((query) => [query.where ?? [], operandsOf(query)].flat()),
  ];
  if (expressions.some((whole) => someExpression(whole, (part) => isVolatile(part, environment)))) return undefined;
  const zoneColumns = 'column' in source.timeZone ? [source.timeZone.column] : [];
  const read = [...expressions.flatMap(columnsReadBy), ...queries.flatMap(operandInputsOf), ...zoneColumns];
  return { queries, read: new Set(read) };
}
