import { converterOf } from '../casts.js';
import { allAlike, commonType } from '../common-type.js';
import { comparatorOf } from '../compare.js';
import { BOOLEAN, type DataType } from '../data-type.js';
import type { Evaluator, Expression } from '../expression.js';
import type { Overload, ParameterTest } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { anyValue } from '../parameters.js';
import type { Value } from '../value.js';
import { aligned, alike, comparable, comparedTypes, equalityTest } from './comparison.js';
import { declare, typeOfFirst } from './declare.js';

const branches: ParameterTest = { ...anyValue, description: 'BOOLEAN conditions, each with a result of one kind' };
const choices: ParameterTest = {
  ...anyValue,
  description: 'a value and its candidates, each with a result of one kind',
};

/** Splits `test, result, test, result, …, otherwise`. The last of `results` is the one for no match. */
function splitBranches<Item>(items: readonly Item[]): { tests: Item[]; results: Item[] } {
  const isTest = (index: number): boolean => index % 2 === 0 && index < items.length - 1;
  return { tests: items.filter((_, index) => isTest(index)), results: items.filter((_, index) => !isTest(index)) };
}

function joinBranches(tests: readonly DataType[], result: DataType): DataType[] {
  return [...tests.flatMap((test) => [test, result]), result];
}

function commonTypeOf(args: readonly Expression[]): DataType {
  return commonType(args.map((argument) => argument.type)) ?? args[0].type;
}

const searchedCase: Overload = {
  parameters: [branches],
  variadic: true,
  unify(types) {
    const { tests, results } = splitBranches(types);
    const [test, result] = [commonType([BOOLEAN, ...tests]), commonType(results)];
    return (
      test &&
      result &&
      joinBranches(
        tests.map(() => test),
        result,
      )
    );
  },
  returns: (args) => commonTypeOf(splitBranches(args).results),
  compile(args) {
    const { tests, results } = splitBranches(args);
    return (row, context) => {
      let branch = 0;
      while (branch < tests.length && tests[branch](row, context) !== true) branch++;
      return results[branch](row, context);
    };
  },
};

const simpleCase: Overload = {
  parameters: [choices],
  variadic: true,
  unify([subject, ...types]) {
    const { tests, results } = splitBranches(types);
    const [compared, result] = [comparedTypes([subject, ...tests]), commonType(results)];
    return compared && result && [compared[0], ...joinBranches(compared.slice(1), result)];
  },
  returns: (args) => commonTypeOf(splitBranches(args.slice(1)).results),
  compile(args, call) {
    const { tests, results } = splitBranches(args.slice(1));
    const compared = [call.args[0], ...splitBranches(call.args.slice(1)).tests];
    const [subject, ...candidates] = aligned([args[0], ...tests], compared);
    const equals = equalityTest(call.args[0].type);
    return (row, context) => {
      const value = subject(row, context);
      let branch = value === null ? candidates.length : 0;
      while (branch < candidates.length && !equals(value, candidates[branch](row, context))) branch++;
      return results[branch](row, context);
    };
  },
};

const coalesce: Overload = {
  parameters: [comparable, alike],
  required: 1,
  variadic: true,
  unify: allAlike,
  returns: commonTypeOf,
  compile: (args) => (row, context) => {
    let value: Value = null;
    for (let i = 0; value === null && i < args.length; i++) value = args[i](row, context);
    return value;
  },
};

/** The result is the first argument in its own type, so the casts for the comparison are made here. */
const nullIf: Overload = {
  parameters: [comparable, alike],
  unify: (types) => comparedTypes(types) && types,
  returns: typeOfFirst,
  compile([first, second], call, environment) {
    const types = call.args.map((argument) => argument.type);
    const compared = comparedTypes(types) ?? types;
    const pair: Value[] = [null, null];
    const sides = types.map((type, index): Evaluator => {
      const convert = converterOf(type, compared[index], environment);
      return (values) => convert?.(values[index]) ?? null;
    });
    const [left, right] = aligned(
      sides,
      call.args.map((argument, index) => ({ ...argument, type: compared[index] })),
    );
    const equals = equalityTest(compared[0]);
    return (row, context) => {
      const value = (pair[0] = first(row, context));
      if (value === null || (pair[1] = second(row, context)) === null) return value;
      return equals(left(pair, context), right(pair, context)) ? null : value;
    };
  },
};

function extreme(direction: 1 | -1): Overload {
  return {
    ...coalesce,
    compile(args, { type }) {
      const compare = comparatorOf(type);
      const pick = (a: Value, b: Value): Value => (compare(b, a) * direction > 0 ? b : a);
      return nullPropagating(args, args.length === 2 ? pick : (...values: Value[]) => values.reduce(pick));
    },
  };
}

export const conditionalFunctions = declare('Conditions', [
  {
    name: 'CASE',
    syntax: 'CASE WHEN condition THEN result … [ELSE result] END',
    summary:
      'The result of the first condition that is TRUE; else the ELSE result, or NULL. No other result is evaluated.',
    examples: { "CASE WHEN 1 > 2 THEN 'no' WHEN 2 > 1 THEN 'yes' END": 'yes' },
    overloads: [searchedCase],
  },
  {
    name: 'SIMPLE CASE',
    syntax: 'CASE value WHEN candidate, … THEN result … [ELSE result] END',
    summary: 'The result of the first candidate that equals the value.',
    examples: { "CASE 7 WHEN 1, 7 THEN 'weekend' ELSE 'weekday' END": 'weekend' },
    overloads: [simpleCase],
  },
  {
    syntax: 'IF(condition, a, b)',
    summary: '`a` if the condition is TRUE, else `b`.',
    examples: { "IF(1 > 2, 'yes', 'no')": 'no' },
    overloads: [{ ...searchedCase, parameters: [BOOLEAN, comparable, alike], variadic: false }],
  },
  {
    syntax: 'COALESCE(a, …)',
    summary: 'The first value that is not NULL.',
    examples: { 'COALESCE(NULL, 4, 5)': '4' },
    overloads: [coalesce],
  },
  {
    syntax: 'IFNULL(a, b)',
    aliases: ['NVL'],
    summary: '`a`, or `b` if `a` is NULL.',
    examples: { "IFNULL(NULL, 'none')": 'none' },
    overloads: [{ ...coalesce, required: 2, variadic: false }],
  },
  {
    syntax: 'NULLIF(a, b)',
    summary: 'NULL if both are equal, else `a`.',
    examples: { '10 / NULLIF(0, 0)': null, 'NULLIF(1, 1.5)': '1' },
    overloads: [nullIf],
  },
  {
    syntax: 'GREATEST(a, …)',
    summary: 'The largest value, or NULL if any is NULL.',
    examples: { 'GREATEST(1, 5, 3)': '5' },
    overloads: [extreme(1)],
  },
  {
    syntax: 'LEAST(a, …)',
    summary: 'The smallest value, or NULL if any is NULL.',
    examples: { "LEAST('pear', 'apple')": 'apple' },
    overloads: [extreme(-1)],
  },
]);
