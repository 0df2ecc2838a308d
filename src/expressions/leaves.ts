import type { Evaluator } from './expression.js';
import type { Value } from './value.js';

// Most operands are a column or a constant. An evaluator that knows so can read them without a call.

const columnIndexes = new WeakMap<Evaluator, number>();
const constantValues = new WeakMap<Evaluator, Value>();

export function columnEvaluator(index: number): Evaluator {
  const evaluate: Evaluator = (row) => row[index];
  columnIndexes.set(evaluate, index);
  return evaluate;
}

export function constantEvaluator(value: Value): Evaluator {
  const evaluate: Evaluator = () => value;
  constantValues.set(evaluate, value);
  return evaluate;
}

/** The column that the evaluator gives unchanged, if it is such a one. */
export function columnIndexOf(evaluate: Evaluator): number | undefined {
  return columnIndexes.get(evaluate);
}

/** The value that the evaluator always gives, if it is such a one. */
export function constantValueOf(evaluate: Evaluator): Value | undefined {
  return constantValues.get(evaluate);
}
