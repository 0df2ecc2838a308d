/** Which of a stream's columns anything reads, so that the others need not cross a shuffle. */
import type { Expression } from '../expressions/expression.js';
import { columnsReadBy } from '../expressions/rewrite.js';
import { consumersOf } from './graph.js';
import { byKind, expressionsOf, ownWindowOf, type Expressions } from './nodes/query-kinds.js';
import { zoneColumnOf, type QueryPlan } from './nodes/query-plan.js';
import { producerOf, type Graph } from './streams.js';

function readBy(expressions: Expressions): number[] {
  return expressions.flatMap((expression) => (expression === undefined ? [] : columnsReadBy(expression)));
}

/** What is computed is evaluated even if nothing reads it. */
function evaluatedAmong(expressions: readonly Expression[], used: readonly number[]): Expression[] {
  return expressions.filter(({ kind }, index) => kind !== 'column' || used.includes(index));
}

function usedOutputsOf(plan: Graph, query: QueryPlan): number[] {
  if (query.into.length > 0) return query.select.map((_, index) => index);
  return consumersOf(plan, producerOf(query)).flatMap(({ query: consumer, input }) => {
    const window = ownWindowOf(consumer);
    const used = [...usedInputsOf(consumer, plan), ...[window && zoneColumnOf(window)].flatMap((zone) => zone ?? [])];
    return input.columns === undefined ? used : readBy(evaluatedAmong(input.columns, used));
  });
}

/** The `inputColumns` that a query which passes its rows on needs for its output, in order. */
export function passedColumnsOf(plan: Graph, query: QueryPlan): number[] {
  const select = query.select.map(({ expression }) => expression);
  const read = readBy(evaluatedAmong(select, usedOutputsOf(plan, query)));
  return query.inputColumns.map((_, index) => index).filter((index) => read.includes(index));
}

function usedInPassing(query: QueryPlan, plan: Graph): number[] {
  return [...readBy(expressionsOf({ ...query, select: [] }).onInput), ...passedColumnsOf(plan, query)];
}

const usedInputsOf: (query: QueryPlan, plan: Graph) => number[] = byKind<number[], [Graph]>({
  rows: usedInPassing,
  lookup: usedInPassing,
  unnest: usedInPassing,
  deduplicate: usedInPassing,
  changes: usedInPassing,
  window: (query) => readBy(expressionsOf(query).onInput),
  group: (query) => readBy(expressionsOf(query).onInput),
  top: ({ inputColumns }) => inputColumns.map((_, index) => index),
});
