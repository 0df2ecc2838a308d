import type { DataType } from '../data-type.js';
import type { Expression } from '../expression.js';
import type { FunctionDefinition, Overload } from '../function-definition.js';
import { plainly } from '../null-propagating.js';
import type { Value } from '../value.js';

/** A FunctionDefinition in short. Its name is the one that `syntax` starts with, unless given. */
export interface Declaration extends Omit<FunctionDefinition, 'name' | 'category' | 'examples'> {
  readonly name?: string;
  /** Expressions and their results. */
  readonly examples: Readonly<Record<string, string | null>>;
}

export function declare(category: string, declarations: readonly Declaration[]): FunctionDefinition[] {
  return declarations.map((declaration) => ({
    ...declaration,
    name: declaration.name ?? declaration.syntax.slice(0, declaration.syntax.indexOf('(')),
    category,
    examples: Object.entries(declaration.examples).map(([expression, result]) => ({ expression, result })),
  }));
}

/** An overload that is NULL when an argument is, and otherwise needs nothing but the arguments' values. */
export function plain(
  parameters: Overload['parameters'],
  returns: Overload['returns'],
  apply: (...values: never[]) => Value,
  arity: Pick<Overload, 'required' | 'variadic'> = {},
): Overload {
  return { parameters, returns, compile: plainly(apply), ...arity };
}

export function typeOfFirst(args: readonly Expression[]): DataType {
  return args[0].type;
}

/** The value of a literal argument, such as a keyword or a pattern; undefined if it is not a literal. */
export function literalValue(argument: Expression | undefined): Value | undefined {
  return argument?.kind === 'literal' ? argument.value : undefined;
}
