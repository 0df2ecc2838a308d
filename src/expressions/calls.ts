import { BadValueError, PipelineError } from '../support/errors.js';
import { converterOf } from './casts.js';
import { isTimestamp } from './common-type.js';
import type { DataType } from './data-type.js';
import type { Expression } from './expression.js';
import type { Environment } from './function-definition.js';
import { resolve } from './overloads.js';
import { isNumber } from './parameters.js';
import { sameType, typeName } from './type-name.js';

export { commonType } from './common-type.js';

/** A type-checked call, with its implicit casts added. A mismatch is a PipelineError that has no place yet. */
export function callOf(name: string, args: readonly Expression[], environment: Environment): Expression {
  const { definition, overload, casts } = resolve(name, args, environment);
  if (casts.some((cast) => cast !== undefined)) {
    // The compiler picks the overload again from the cast arguments, so the type has to come from the same pick.
    const cast = args.map((argument, index) => (casts[index] ? castTo(argument, casts[index], environment) : argument));
    return callOf(name, cast, environment);
  }
  const type = typeof overload.returns === 'function' ? overload.returns(args, environment) : overload.returns;
  return type.kind === 'null'
    ? { kind: 'literal', type, value: null }
    : { kind: 'call', type, name: definition.name, args };
}

/** CAST or TRY_CAST as the user wrote it. It fails, if at all, when it is evaluated. */
export function explicitCast(
  name: 'CAST' | 'TRY_CAST',
  expression: Expression,
  type: DataType,
  environment: Environment,
): Expression {
  if (sameType(expression.type, type)) return expression;
  if (expression.kind === 'literal' && expression.value === null && expression.type.kind === 'null') {
    return { kind: 'literal', type, value: null };
  }
  if (converterOf(expression.type, type, environment) === undefined) {
    throw new PipelineError(
      `cannot cast ${typeName(expression.type)} to ${typeName(type)}${castHint(expression.type, type)}`,
    );
  }
  return { kind: 'call', type, name, args: [expression] };
}

/** The expression as a value of `type`. A literal is converted at once, so one that cannot be is refused at the start. */
export function castTo(expression: Expression, type: DataType, environment: Environment): Expression {
  const cast = explicitCast('CAST', expression, type, environment);
  if (expression.kind !== 'literal' || cast.kind === 'literal') return cast;
  const convert = converterOf(expression.type, type, environment);
  try {
    return { kind: 'literal', type, value: expression.value === null ? null : (convert?.(expression.value) ?? null) };
  } catch (error) {
    throw error instanceof BadValueError ? new PipelineError(error.message) : error;
  }
}

function castHint(from: DataType, to: DataType): string {
  if (isNumber(from) && isTimestamp(to))
    return '; for an epoch use TO_TIMESTAMP_LTZ(number, 0 for seconds or 3 for millis)';
  return isTimestamp(from) && isNumber(to) ? '; for epoch seconds use EXTRACT(EPOCH FROM time)' : '';
}
