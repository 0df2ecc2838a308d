import { BadValueError } from '../support/errors.js';
import { converterOf, unchanged } from './casts.js';
import type { Call, EvaluationContext, Evaluator, Expression } from './expression.js';
import type { Environment } from './function-definition.js';
import { columnEvaluator, constantEvaluator, constantValueOf } from './leaves.js';
import { nullPropagating } from './null-propagating.js';
import { resolve } from './overloads.js';
import { typeName } from './type-name.js';
import type { Value } from './value.js';

/** For expressions with no volatile function, since only those read their context. */
export const noContext: EvaluationContext = { now: 0, watermark: -Infinity };

/** Turns an expression into closures. Parts that read neither a column nor the clock are worked out once, here. */
export function compileExpression(expression: Expression, environment: Environment): Evaluator {
  if (expression.kind === 'literal') return constantEvaluator(expression.value);
  if (expression.kind === 'column') return columnEvaluator(expression.index);
  const args = expression.args.map((argument) => compileExpression(argument, environment));
  const areConstant = args.every((argument) => constantValueOf(argument) !== undefined);
  if (expression.name === 'CAST' || expression.name === 'TRY_CAST') {
    const cast = compileCast(args[0], expression, environment);
    return areConstant ? folded(cast) : cast;
  }
  const { definition, overload } = resolve(expression.name, expression.args, environment);
  const call = overload.compile(args, expression, environment);
  return areConstant && !definition.volatile ? folded(call) : call;
}

/** The value of an expression that is the same for every row; undefined for any other, or for one that fails. */
export function constantOf(expression: Expression, environment: Environment): Value | undefined {
  return constantValueOf(compileExpression(expression, environment));
}

function folded(evaluate: Evaluator): Evaluator {
  try {
    return constantEvaluator(evaluate([], noContext));
  } catch (error) {
    // It may stand in a branch that no row takes, so it fails only when one does.
    if (error instanceof BadValueError) return evaluate;
    throw error;
  }
}

function compileCast(operand: Evaluator, { name, args, type }: Call, environment: Environment): Evaluator {
  const convert = converterOf(args[0].type, type, environment);
  if (convert === undefined) throw new Error(`the plan casts ${typeName(args[0].type)} to ${typeName(type)}`);
  if (convert === unchanged) return operand;
  if (name === 'CAST') return nullPropagating([operand], convert);
  return nullPropagating([operand], (value: Value) => {
    try {
      return convert(value);
    } catch (error) {
      if (error instanceof BadValueError) return null;
      throw error;
    }
  });
}
