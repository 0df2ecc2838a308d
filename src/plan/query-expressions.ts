import type { Expression } from '../expressions/expression.js';
import type { QueryPlan } from './query-plan.js';

export type Expressions = readonly (Expression | undefined)[];

/** A query's expressions, apart from its inputs' `columns`, by the rows that they read. */
export function expressionsOf(query: QueryPlan): { onInput: Expressions; onResults: Expressions } {
  const of = (items: readonly { expression: Expression }[]): Expressions => items.map(({ expression }) => expression);
  const select = of(query.select);
  if (query.kind === 'rows') return { onInput: [query.where, ...select], onResults: [] };
  if (query.kind === 'top') {
    return { onInput: [], onResults: [query.where, ...select, ...of(query.partitionBy), ...of(query.orderBy)] };
  }
  const operands = query.aggregates.flatMap(({ argument, filter }) => [argument, filter]);
  return { onInput: [query.where, ...of(query.groupBy), ...operands], onResults: [query.having, ...select] };
}
