import { PipelineError, quote } from '../support/errors.js';
import { didYouMean } from '../support/nearest.js';
import { listed } from '../support/wording.js';
import { aggregateDefinitions } from './aggregate-types.js';
import { builtInFunctions } from './built-ins.js';
import { castsImplicitly, isSubtype } from './common-type.js';
import type { DataType } from './data-type.js';
import type { Expression } from './expression.js';
import type { Environment, FunctionDefinition, Overload } from './function-definition.js';
import { typeName } from './type-name.js';

interface Resolution {
  readonly definition: FunctionDefinition;
  readonly overload: Overload;
  /** For each argument, the type that it must be cast to, if any. */
  readonly casts: readonly (DataType | undefined)[];
}

const mostTypesShown = 8;

/** By name and by alias. Several definitions may share a name, as `+` does for numbers and for times. */
const definitionsByName = new Map<string, FunctionDefinition[]>();
for (const definition of builtInFunctions) {
  for (const name of [definition.name, ...(definition.aliases ?? [])]) {
    definitionsByName.set(name, [...(definitionsByName.get(name) ?? []), definition]);
  }
}

export function isBuiltIn(name: string): boolean {
  return definitionsByName.has(name);
}

/** Refuses an unknown name, with the nearest known one. */
export function definitionsOf(name: string, environment: Environment): readonly FunctionDefinition[] {
  const own = environment.userFunctions.get(name);
  const definitions = own === undefined ? definitionsByName.get(name) : [own];
  if (definitions !== undefined) return definitions;
  const names = [...definitionsByName.keys(), ...environment.userFunctions.keys()].filter((known) =>
    /^\w+$/.test(known),
  );
  throw new PipelineError(
    `unknown function ${quote(name)}${didYouMean(name, [...Object.keys(aggregateDefinitions), ...names])}`,
  );
}

function takesCount({ parameters, required = parameters.length, variadic }: Overload, count: number): boolean {
  return count >= required && (count <= parameters.length || variadic === true);
}

function castsFor(
  overload: Overload,
  args: readonly Expression[],
  environment: Environment,
): Resolution['casts'] | undefined {
  const { parameters, unify } = overload;
  if (!takesCount(overload, args.length)) return undefined;
  const types: DataType[] = [];
  for (const [index, argument] of args.entries()) {
    const parameter = parameters[Math.min(index, parameters.length - 1)];
    if ('kind' in parameter ? !castsImplicitly(argument.type, parameter) : !parameter.accepts(argument))
      return undefined;
    types.push('kind' in parameter ? parameter : argument.type);
  }
  const targets = unify === undefined ? types : unify(types, environment);
  return targets?.map((target, index) => (isSubtype(args[index].type, target) ? undefined : target));
}

/** Picks the overload for these arguments, or throws a PipelineError that has no place yet. */
export function resolve(name: string, args: readonly Expression[], environment: Environment): Resolution {
  const definitions = definitionsOf(name, environment);
  let withCasts: Resolution | undefined;
  for (const definition of definitions) {
    for (const overload of definition.overloads) {
      const casts = castsFor(overload, args, environment);
      if (casts === undefined) continue;
      if (casts.every((cast) => cast === undefined)) return { definition, overload, casts };
      withCasts ??= { definition, overload, casts };
    }
  }
  if (withCasts !== undefined) return withCasts;
  throw new PipelineError(describeMismatch(name, args, definitions));
}

/** An overload's parameters in words, such as `(STRING, an integer[, STRING])`. */
function signatureOf({ parameters, required = parameters.length, variadic }: Overload): string {
  const words = parameters.map((parameter, index) => {
    const word = `${index > 0 ? ', ' : ''}${'kind' in parameter ? typeName(parameter) : parameter.description}`;
    return index < required ? word : `[${word}]`;
  });
  return `(${words.join('')}${variadic ? ', …' : ''})`;
}

function describeMismatch(
  name: string,
  args: readonly Expression[],
  definitions: readonly FunctionDefinition[],
): string {
  const types = args.slice(0, mostTypesShown).map((argument) => typeName(argument.type));
  const given = `(${types.join(', ')}${args.length > mostTypesShown ? ', …' : ''})`;
  const overloads = definitions.flatMap((definition) => definition.overloads);
  const ofThisCount = overloads.filter((overload) => takesCount(overload, args.length));
  const signatures = new Set((ofThisCount.length > 0 ? ofThisCount : overloads).map(signatureOf));
  const subject = /^\w/.test(name) ? name : `"${name}"`;
  const isMiscounted = ofThisCount.length === 0 && definitions.length === 1;
  const usage = isMiscounted ? `, as in ${definitions[0].syntax}` : '';
  return `${subject} cannot be applied to ${given}; it takes ${listed([...signatures], 'or')}${usage}`;
}

/** Whether this part of an expression can give another value for the same row. */
export function isVolatile(part: Expression, environment: Environment): boolean {
  if (part.kind !== 'call' || part.name === 'CAST' || part.name === 'TRY_CAST') return false;
  return resolve(part.name, part.args, environment).definition.volatile === true;
}
