import type { Evaluator } from './expression.js';
import { columnIndexOf, constantValueOf } from './leaves.js';
import type { Value } from './value.js';

/**
 * An evaluator that gives NULL when any argument is NULL, and otherwise what `apply` makes of the arguments.
 * The overload's parameters vouch for the types that `apply` declares.
 */
export function nullPropagating(args: readonly Evaluator[], apply: (...values: never[]) => Value): Evaluator {
  const call = apply as (...values: Value[]) => Value;
  const [first, second, third] = args;
  switch (args.length) {
    case 1:
      return unary(first, call);
    case 2:
      return binary(first, second, call);
    case 3:
      return (row, context) => {
        const left = first(row, context);
        const middle = left === null ? null : second(row, context);
        const right = middle === null ? null : third(row, context);
        return right === null ? null : call(left, middle, right);
      };
    default: {
      const values: Value[] = args.map(() => null);
      return (row, context) => {
        for (let i = 0; i < args.length; i++) {
          if ((values[i] = args[i](row, context)) === null) return null;
        }
        return call(...values);
      };
    }
  }
}

function unary(operand: Evaluator, apply: (value: Value) => Value): Evaluator {
  const index = columnIndexOf(operand);
  if (index !== undefined) return (row) => (row[index] === null ? null : apply(row[index]));
  return (row, context) => {
    const value = operand(row, context);
    return value === null ? null : apply(value);
  };
}

function binary(first: Evaluator, second: Evaluator, apply: (left: Value, right: Value) => Value): Evaluator {
  const index = columnIndexOf(first);
  const constant = constantValueOf(second) ?? null;
  if (index !== undefined && constant !== null)
    return (row) => (row[index] === null ? null : apply(row[index], constant));
  return (row, context) => {
    const left = index === undefined ? first(row, context) : row[index];
    if (left === null) return null;
    const right = constant ?? second(row, context);
    return right === null ? null : apply(left, right);
  };
}

/** An overload's `compile` for a function that needs nothing but its arguments, none of them NULL. */
export function plainly(apply: (...values: never[]) => Value): (args: readonly Evaluator[]) => Evaluator {
  return (args) => nullPropagating(args, apply);
}
