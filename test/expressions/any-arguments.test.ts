import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { builtInFunctions } from '../../src/expressions/built-ins.js';
import { BadValueError, PipelineError } from '../../src/support/errors.js';
import { valueOf } from './evaluate.js';

const awkwardValues = [
  'NULL',
  'TRUE',
  '0',
  '-1',
  '2',
  '2147483647',
  '-9223372036854775808',
  'CAST(-128 AS TINYINT)',
  'CAST(NULL AS INT)',
  '0.5',
  `${'9'.repeat(36)}.99`,
  '1E308',
  'SQRT(-1)',
  'CAST(1.5 AS FLOAT)',
  "''",
  "'😀'",
  "'$'",
  "'__proto__'",
  "'2024-05-20 10:30:00'",
  'CAST(NULL AS STRING)',
  "x'ff'",
  "DATE '9999-12-31'",
  "TIME '23:59:59'",
  "TIMESTAMP '0001-01-01 00:00:00.000000001'",
  'TO_TIMESTAMP_LTZ(0, 3)',
  "INTERVAL '-9999' YEAR",
  "INTERVAL '1' DAY",
  'ARRAY[NULL]',
  'ARRAY[1, NULL]',
  "ARRAY[ARRAY['a']]",
  "MAP['a', NULL]",
  'ROW(1, NULL)',
];
const types = [
  'INT',
  'DECIMAL(5, 2)',
  'FLOAT',
  'CHAR(2)',
  'BOOLEAN',
  'DATE',
  'TIME',
  'TIMESTAMP_LTZ(3)',
  'ARRAY<STRING>',
  'ROW<a INT, b DATE>',
];

/** Each function's own examples, with some of their literals or arguments swapped for awkward values. */
const templates = [
  ...builtInFunctions.flatMap(({ examples }) => examples.map(({ expression }) => expression)),
  ...types.map((type) => `CAST(1 AS ${type})`),
].map((text) =>
  text.split(/((?:ARRAY|MAP)\[[^[\]]*\]|(?:DATE |TIME |TIMESTAMP )?'[^']*'|(?<![\w.])\d[\d.]*(?![\w.]))/),
);

describe('a function given awkward arguments', () => {
  it('has a value, or is refused, or makes a bad record, and never fails in another way', () => {
    const swaps = fc.array(fc.option(fc.constantFrom(...awkwardValues), { freq: 3 }), { minLength: 6, maxLength: 6 });
    const property = fc.property(fc.constantFrom(...templates), swaps, (pieces, values) => {
      const text = pieces
        .map((piece, index) => (index % 2 === 1 ? (values[(index - 1) / 2] ?? piece) : piece))
        .join('');
      try {
        expect(`${valueOf(text)}`, text).not.toMatch(/undefined|\[object|NaN[-:]/);
      } catch (error) {
        if (!(error instanceof PipelineError || error instanceof BadValueError))
          throw new Error(text, { cause: error });
      }
    });
    fc.assert(property, { seed: 20240520, numRuns: 5000, endOnFailure: true });
  });
});
