import { compileExpression } from '../expressions/compile.js';
import type { Expression } from '../expressions/expression.js';
import type { Environment } from '../expressions/function-definition.js';
import { typeName } from '../expressions/type-name.js';
import { valueTextOf } from '../expressions/value-text.js';
import type { Place } from '../support/errors.js';
import { bindExpression } from './bind/binder.js';
import { columnScope } from './bind/column-scope.js';
import { parseExpressionText } from './expression-text.js';

export interface Answer {
  readonly type: string;
  /** As CAST to STRING gives it. */
  readonly value: string | null;
}

/** Evaluates an expression that reads no column, with the clock at `now`. */
export function evaluateAlone(expression: Expression, environment: Environment, now: number): Answer {
  const value = compileExpression(expression, environment)([], { now, watermark: -Infinity });
  return {
    type: typeName(expression.type),
    value: value === null ? null : valueTextOf(expression.type, environment)(value),
  };
}

export function evaluateText(text: string, place: Place, environment: Environment, now: number): Answer {
  return evaluateAlone(
    bindExpression(parseExpressionText(text, place), columnScope([]), environment),
    environment,
    now,
  );
}
