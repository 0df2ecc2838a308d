import { BadValueError } from '../support/errors.js';
import { converterOf, unchanged } from './casts.js';
import type { Call, EvaluationContext, Evaluator, Expression } from './expression.js';
import type { Environment } from './function-definition.js';
import { nullPropagating } from './null-propagating.js';
import { resolve } from './overloads.js';
import { typeName } from './type-name.js';
import type { Value } from './value.js';

interface Compiled {
  readonly evaluate: Evaluator;
  readonly isConstant: boolean;
}

const noContext: EvaluationContext = { now: 0, watermark: -Infinity };

/** Turns an expression into closures. Parts that read neither a column nor the clock are worked out once, here. */
export function compileExpression(expression: Expression, environment: Environment): Evaluator {
  return compile(expression, environment).evaluate;
}

/** The value of an expression that is the same for every row; undefined for any other, or for one that fails. */
export function constantOf(expression: Expression, environment: Environment): Value | undefined {
  const { evaluate, isConstant } = compile(expression, environment);
  return isConstant ? evaluate([], noContext) : undefined;
}

function constant(value: Value): Compiled {
  return { evaluate: () => value, isConstant: true };
}

function compile(expression: Expression, environment: Environment): Compiled {
  if (expression.kind === 'literal') return constant(expression.value);
  if (expression.kind === 'column') {
    const { index } = expression;
    return { evaluate: (row) => row[index], isConstant: false };
  }
  const parts = expression.args.map((argument) => compile(argument, environment));
  const args = parts.map((part) => part.evaluate);
  const areConstant = parts.every((part) => part.isConstant);
  if (expression.name === 'CAST' || expression.name === 'TRY_CAST') {
    return folded(compileCast(args[0], expression, environment), areConstant);
  }
  const { definition, overload } = resolve(expression.name, expression.args, environment);
  return folded(overload.compile(args, expression, environment), areConstant && !definition.volatile);
}

function folded(evaluate: Evaluator, isConstant: boolean): Compiled {
  try {
    if (isConstant) return constant(evaluate([], noContext));
  } catch (error) {
    // It may stand in a branch that no row takes, so it fails only when one does.
    if (!(error instanceof BadValueError)) throw error;
  }
  return { evaluate, isConstant: false };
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
