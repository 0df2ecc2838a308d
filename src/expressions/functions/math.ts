import { DOUBLE, INT } from '../data-type.js';
import { fail } from '../failure.js';
import { declare, plain, type Declaration } from './declare.js';

/** A function from a DOUBLE to a DOUBLE, with one example: its argument and its result. */
function ofDouble(name: string, summary: string, apply: (x: number) => number, example: [string, string]): Declaration {
  const examples = { [`${name}(${example[0]})`]: example[1] };
  return { syntax: `${name}(x)`, summary, examples, overloads: [plain([DOUBLE], DOUBLE, apply)] };
}

function randomInteger(bound: number): number {
  return bound > 0 ? Math.floor(Math.random() * bound) : fail(`RAND_INTEGER needs a bound above 0, not ${bound}`);
}

export const mathFunctions = declare('Numbers', [
  {
    syntax: 'POWER(x, y)',
    aliases: ['POW'],
    summary: '`x` to the power of `y`.',
    examples: { 'POWER(2, 10)': '1024.0' },
    overloads: [plain([DOUBLE, DOUBLE], DOUBLE, Math.pow)],
  },
  ofDouble('SQRT', 'The square root; NaN below zero.', Math.sqrt, ['16', '4.0']),
  ofDouble('EXP', 'e to the power of `x`.', Math.exp, ['0', '1.0']),
  ofDouble('LN', 'The natural logarithm.', Math.log, ['1', '0.0']),
  ofDouble('LOG10', 'The logarithm to base 10.', Math.log10, ['1000', '3.0']),
  ofDouble('LOG2', 'The logarithm to base 2.', (x) => Math.log(x) / Math.LN2, ['8', '3.0']),
  {
    syntax: 'LOG([base, ]x)',
    summary: 'The logarithm to a base, by default e.',
    examples: { 'LOG(2, 8)': '3.0' },
    overloads: [
      plain([DOUBLE], DOUBLE, Math.log),
      plain([DOUBLE, DOUBLE], DOUBLE, (base: number, x: number) => Math.log(x) / Math.log(base)),
    ],
  },
  ofDouble('SIN', 'The sine of an angle in radians.', Math.sin, ['PI / 2', '1.0']),
  ofDouble('COS', 'The cosine.', Math.cos, ['PI', '-1.0']),
  ofDouble('TAN', 'The tangent.', Math.tan, ['0', '0.0']),
  ofDouble('COT', 'The cotangent.', (x) => 1 / Math.tan(x), ['0', 'Infinity']),
  ofDouble('ASIN', 'The arc sine, in radians.', Math.asin, ['1', '1.5707963267948966']),
  ofDouble('ACOS', 'The arc cosine.', Math.acos, ['1', '0.0']),
  ofDouble('ATAN', 'The arc tangent.', Math.atan, ['1', '0.7853981633974483']),
  {
    syntax: 'ATAN2(y, x)',
    summary: 'The angle of the point (x, y).',
    examples: { 'ATAN2(0, -1)': '3.141592653589793' },
    overloads: [plain([DOUBLE, DOUBLE], DOUBLE, Math.atan2)],
  },
  ofDouble('SINH', 'The hyperbolic sine.', Math.sinh, ['0', '0.0']),
  ofDouble('COSH', 'The hyperbolic cosine.', Math.cosh, ['0', '1.0']),
  ofDouble('TANH', 'The hyperbolic tangent.', Math.tanh, ['100', '1.0']),
  ofDouble('DEGREES', 'Radians as degrees.', (x) => x * (180 / Math.PI), ['PI', '180.0']),
  ofDouble('RADIANS', 'Degrees as radians.', (x) => x * (Math.PI / 180), ['180', '3.141592653589793']),
  {
    syntax: 'PI(), PI',
    summary: "A circle's circumference over its diameter.",
    examples: { 'PI()': '3.141592653589793' },
    overloads: [plain([], DOUBLE, () => Math.PI)],
  },
  {
    syntax: 'E()',
    summary: 'The base of the natural logarithm.',
    examples: { 'E()': '2.718281828459045' },
    overloads: [plain([], DOUBLE, () => Math.E)],
  },
  {
    syntax: 'RAND()',
    summary: 'A random number from 0 up to 1, 1 excluded. It takes no seed, and a replay gives other numbers.',
    examples: { 'RAND() < 1': 'TRUE' },
    volatile: true,
    overloads: [plain([], DOUBLE, Math.random)],
  },
  {
    syntax: 'RAND_INTEGER(bound)',
    summary: 'A random integer from 0 up to the bound, the bound excluded.',
    examples: { 'RAND_INTEGER(1)': '0' },
    volatile: true,
    overloads: [plain([INT], INT, randomInteger)],
  },
]);
