import { compileExpression, constantOf } from '../../expressions/compile.js';
import type { DataType } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import type { Row, Value } from '../../expressions/value.js';
import { BadValueError, PipelineError, quote, type Place } from '../../support/errors.js';
import { bindExpression, type Scope } from '../bind/binder.js';
import type { ExpressionNode } from '../syntax/expression-node.js';
import type { Relation } from './relation.js';

/** `what` names the value in errors, as in "a window's size". */
export function bindConstant(
  node: ExpressionNode,
  environment: Environment,
  what: string,
): { type: DataType; value: Value } {
  const scope: Scope = {
    resolve({ parts, place }) {
      throw new PipelineError(`${what} must be a constant, and cannot read ${quote(parts.join('.'))}`, place);
    },
  };
  const expression = bindExpression(node, scope, environment);
  const value = constantOf(expression, environment);
  if (value !== undefined) return { type: expression.type, value };
  throw new PipelineError(`${what} must be a constant`, node.place);
}

export function readsNoTable(relation: Relation): boolean {
  return relation.branches.every(({ operation }) =>
    operation.kind === 'source'
      ? operation.isSingleRow === true
      : operation.kind === 'rows' && readsNoTable(operation.input),
  );
}

/** The rows of a relation that reads no table. */
export function constantRows(relation: Relation, environment: Environment, now: number, place: Place): Row[] {
  const evaluate = (expression: Expression, row: Row): Value => {
    try {
      return compileExpression(expression, environment)(row, { now, watermark: -Infinity });
    } catch (error) {
      throw error instanceof BadValueError ? new PipelineError(error.message, place) : error;
    }
  };
  return relation.branches.flatMap(({ operation, conditions, values }) =>
    (operation.kind === 'rows' ? constantRows(operation.input, environment, now, place) : [[]])
      .filter((row) => conditions.every((condition) => evaluate(condition, row) === true))
      .map((row) => values.map((value) => evaluate(value, row))),
  );
}
