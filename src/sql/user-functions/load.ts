import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { isAsyncFunction } from 'node:util/types';
import { aggregateNameOf } from '../../expressions/aggregate-types.js';
import type { DataType } from '../../expressions/data-type.js';
import type { Dialect } from '../../expressions/expression.js';
import { fail } from '../../expressions/failure.js';
import type { FunctionDefinition, Overload } from '../../expressions/function-definition.js';
import { nullPropagating } from '../../expressions/null-propagating.js';
import { isBuiltIn } from '../../expressions/overloads.js';
import { typeInDialect } from '../../expressions/temporal/dialect.js';
import type { Value } from '../../expressions/value.js';
import { messageOf, PipelineError, quote, type Problem } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { parseTypeText } from '../expression-text.js';
import { crossingOf } from './crossing.js';

interface Declaration {
  readonly parameters: readonly string[];
  readonly returns: string;
  readonly evaluate: (...args: unknown[]) => unknown;
  readonly acceptsNull?: boolean;
}

const declarationKeys = ['parameters', 'returns', 'evaluate', 'acceptsNull'];
const example = "export const twice = { parameters: ['INT'], returns: 'INT', evaluate: (n) => n * 2 }";

/** The functions that the modules declare, by upper-case name. All that is wrong with them is reported together. */
export async function loadUserFunctions(
  files: readonly string[],
  dialect: Dialect,
): Promise<Map<string, FunctionDefinition>> {
  const functions = new Map<string, FunctionDefinition>();
  const problems: Problem[] = [];
  for (const file of new Set(files)) {
    for (const [name, exported] of await declarationsIn(file)) {
      try {
        checkName(name.toUpperCase(), functions);
        functions.set(name.toUpperCase(), definitionOf(name, checked(exported), dialect));
      } catch (error) {
        if (!(error instanceof PipelineError)) throw error;
        problems.push({ place: { file }, message: `the function ${quote(name)}: ${error.problems[0].message}` });
      }
    }
  }
  if (problems.length > 0) throw new PipelineError(problems);
  return functions;
}

/** Named exports, and the members of a default export, which is where a CommonJS module's are. */
async function declarationsIn(file: string): Promise<[string, object][]> {
  if (!existsSync(file)) throw new PipelineError('this module of functions does not exist', { file });
  const { default: members, ...named } = (await import(pathToFileURL(file).href).catch((error: unknown) => {
    const hint = /Unexpected token 'export'|outside a module/.test(messageOf(error)) ? '; give it the ending .mjs' : '';
    throw new PipelineError(`cannot load this module of functions: ${messageOf(error)}${hint}`, { file });
  })) as Record<string, unknown>;
  const exported = Object.entries({ ...(typeof members === 'object' ? members : {}), ...named });
  // Anything else that a module exports is its own business.
  const declarations = exported.filter((entry): entry is [string, object] => {
    return entry[1] instanceof Object && declarationKeys.some((key) => key in (entry[1] as object));
  });
  if (declarations.length > 0) return declarations;
  throw new PipelineError(`this module declares no function; one looks like: ${example}`, { file });
}

function checkName(name: string, known: ReadonlyMap<string, unknown>): void {
  if (known.has(name)) throw new PipelineError('another function has this name, and letter case does not count');
  if (isBuiltIn(name) || aggregateNameOf(name) !== undefined || name === 'CAST' || name === 'TRY_CAST') {
    throw new PipelineError('a built-in function has this name; choose another');
  }
}

function checked(exported: object): Declaration {
  const unknownKey = Object.keys(exported).find((key) => !declarationKeys.includes(key));
  if (unknownKey !== undefined)
    throw new PipelineError(`unknown key ${quote(unknownKey)}${didYouMean(unknownKey, declarationKeys)}`);
  const { parameters, returns, evaluate, acceptsNull = false } = exported as Record<string, unknown>;
  if (!Array.isArray(parameters) || parameters.some((parameter) => typeof parameter !== 'string')) {
    throw new PipelineError("parameters must be a list of types, such as ['STRING', 'INT']");
  }
  if (typeof returns !== 'string') throw new PipelineError("returns must be a type, such as 'STRING'");
  if (typeof evaluate !== 'function') throw new PipelineError('evaluate must be a function');
  if (isAsyncFunction(evaluate))
    throw new PipelineError('evaluate cannot be async: it is called for each record, in order');
  if (typeof acceptsNull !== 'boolean') throw new PipelineError('acceptsNull must be true or false');
  return exported as Declaration;
}

function definitionOf(name: string, declaration: Declaration, dialect: Dialect): FunctionDefinition {
  const typeOf = (text: string): DataType => typeInDialect(parseTypeText(text, { file: name }), dialect);
  const parameters = declaration.parameters.map(typeOf);
  const returns = typeOf(declaration.returns);
  const call = callerOf(name, declaration, parameters, returns);
  const compile: Overload['compile'] = declaration.acceptsNull
    ? (args) => (row, context) => call(...args.map((argument) => argument(row, context)))
    : (args) => nullPropagating(args, call);
  const overloads = [{ parameters, returns, compile }];
  return { name: name.toUpperCase(), category: '', syntax: name, summary: '', examples: [], overloads, volatile: true };
}

function callerOf(
  name: string,
  declaration: Declaration,
  parameters: readonly DataType[],
  returns: DataType,
): (...values: Value[]) => Value {
  const inward = parameters.map((type) => crossingOf(type).toJavaScript);
  const { fromJavaScript } = crossingOf(returns);
  return (...values) => {
    try {
      const result = declaration.evaluate(...values.map((value, index) => inward[index](value)));
      // A promise is refused below. Its rejection must not end the process as well.
      if (result instanceof Promise) result.catch(() => undefined);
      return fromJavaScript(result);
    } catch (error) {
      return fail(`the function ${name} failed: ${messageOf(error)}`);
    }
  };
}
