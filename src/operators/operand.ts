import { compileExpression } from '../expressions/compile.js';
import type { Evaluator, Expression } from '../expressions/expression.js';
import type { Environment } from '../expressions/function-definition.js';
import { isVolatile } from '../expressions/overloads.js';
import { columnsReadBy, someExpression } from '../expressions/rewrite.js';
import type { Value } from '../expressions/value.js';

/** A value that is worked out for each row, and what it depends on. */
export interface Operand {
  readonly evaluate: Evaluator;
  readonly reads: readonly number[];
  /** Whether the same columns can give another value at another time. */
  readonly isVolatile?: boolean;
  /** Present if its values mean something only to its collector. These turn one into what may be stored, and back. */
  readonly stored?: { readonly save: (value: Value) => Value; readonly load: (stored: Value) => Value };
}

export function operandOf(expression: Expression, environment: Environment): Operand {
  return {
    evaluate: compileExpression(expression, environment),
    reads: columnsReadBy(expression),
    isVolatile: someExpression(expression, (part) => isVolatile(part, environment)),
  };
}
