import { BOOLEAN } from '../data-type.js';
import type { Overload } from '../function-definition.js';
import { anyValue } from '../parameters.js';
import { declare, plain } from './declare.js';

/** AND is decided by the first FALSE, and OR by the first TRUE. Later operands are then not evaluated. */
function decidedBy(decisive: boolean): Overload {
  return {
    parameters: [BOOLEAN, BOOLEAN],
    variadic: true,
    returns: BOOLEAN,
    compile: (args) => (row, context) => {
      let result: boolean | null = !decisive;
      for (let i = 0; i < args.length; i++) {
        const value = args[i](row, context);
        if (value === decisive) return decisive;
        if (value === null) result = null;
      }
      return result;
    },
  };
}

function isExactly(state: boolean | null): Overload {
  return {
    parameters: [state === null ? anyValue : BOOLEAN],
    returns: BOOLEAN,
    compile:
      ([operand]) =>
      (row, context) =>
        operand(row, context) === state,
  };
}

export const logicOperators = declare('Logic', [
  {
    name: 'AND',
    syntax: 'a AND b',
    summary: 'FALSE if either is FALSE, else NULL if either is NULL, else TRUE.',
    examples: { 'FALSE AND NULL': 'FALSE', 'TRUE AND NULL': null },
    overloads: [decidedBy(false)],
  },
  {
    name: 'OR',
    syntax: 'a OR b',
    summary: 'TRUE if either is TRUE, else NULL if either is NULL, else FALSE.',
    examples: { 'NULL OR TRUE': 'TRUE' },
    overloads: [decidedBy(true)],
  },
  {
    name: 'NOT',
    syntax: 'NOT a',
    summary: 'The opposite.',
    examples: { 'NOT 1 > 2': 'TRUE' },
    overloads: [plain([BOOLEAN], BOOLEAN, (value: boolean) => !value)],
  },
  {
    name: 'IS NULL',
    syntax: 'a IS [NOT] NULL, a IS [NOT] UNKNOWN',
    summary: 'Whether the value is NULL. Never NULL itself.',
    examples: { "'' IS NULL": 'FALSE' },
    overloads: [isExactly(null)],
  },
  {
    name: 'IS TRUE',
    syntax: 'a IS [NOT] TRUE',
    summary: 'Whether the condition is TRUE. Never NULL.',
    examples: { '(1 = NULL) IS NOT TRUE': 'TRUE' },
    overloads: [isExactly(true)],
  },
  {
    name: 'IS FALSE',
    syntax: 'a IS [NOT] FALSE',
    summary: 'Whether the condition is FALSE. Never NULL.',
    examples: { '(1 = NULL) IS FALSE': 'FALSE' },
    overloads: [isExactly(false)],
  },
]);
