/**
 * Loops over a query's columns and aggregates, written out. In a loop one call meets every kind of callee, and the
 * engine can inline none of them; written out, each call meets one. Only indexes enter the source text.
 */
import type { EvaluationContext, Evaluator } from '../expressions/expression.js';
import type { Row } from '../expressions/value.js';
import type { Accumulator } from './aggregates/accumulator.js';
import type { RowContext } from './operator.js';

export type RowEvaluator = (row: Row, context: EvaluationContext, output: Row) => void;
export type RowAdder = (at: number, operands: Row, first: number, context: RowContext) => void;

function unroll<Loop>(items: readonly unknown[], parameters: string, statementAt: (index: number) => string): Loop {
  const constants = items.map((_, index) => `const item${index} = items[${index}];`);
  const statements = items.map((_, index) => statementAt(index));
  const source = `'use strict'; ${constants.join(' ')} return (${parameters}) => { ${statements.join(' ')} };`;
  return new Function('items', source)(items) as Loop;
}

/** Puts each evaluator's value in its place in `output`. */
export function evaluateAll(evaluators: readonly Evaluator[]): RowEvaluator {
  return unroll(evaluators, 'row, context, output', (i) => `output[${i}] = item${i}(row, context);`);
}

/** Gives each accumulator its argument, unless that is NULL. */
export function addToAll(accumulators: readonly Accumulator[], offsets: readonly number[]): RowAdder {
  return unroll(
    accumulators,
    'at, operands, first, context',
    (i) =>
      `const value${i} = operands[first + ${i}]; if (value${i} !== null) item${i}.add(at + ${offsets[i]}, value${i}, context);`,
  );
}
