import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { divideHalfUp, formatDecimal, parseDecimal, roundedQuotient } from '../../src/expressions/decimal.js';
import { integerOf } from '../../src/expressions/value.js';
import { BadValueError } from '../../src/support/errors.js';
import { compile, evaluate, valueOf } from './evaluate.js';

const seeded = { seed: 20240520, numRuns: 1000 };
const context = { now: 0, watermark: 0 };

/** Small numbers, and those near where doubles stop being exact and where BIGINT ends. */
const bigints = fc
  .tuple(
    fc.constantFrom(0n, 94_906_265n, 2n ** 53n, -(2n ** 53n), 2n ** 63n - 1001n, 1000n - 2n ** 63n),
    fc.bigInt(-1000n, 1000n),
  )
  .map(([centre, distance]) => centre + distance);

describe('BIGINT arithmetic', () => {
  const operations = {
    '+': (a, b) => a + b,
    '-': (a, b) => a - b,
    '*': (a, b) => a * b,
    '/': (a, b) => a / b,
    '%': (a, b) => a % b,
  };

  it.each(Object.entries(operations))('%s is exact, or fails if the result does not fit', (operator, exact) => {
    const { run } = compile(`a ${operator} b`, { columns: { a: 'BIGINT', b: 'BIGINT' } });
    const property = fc.property(bigints, bigints, (a, b) => {
      const attempt = () => run([integerOf(a), integerOf(b)], context);
      const isUndefined = b === 0n && '/%'.includes(operator);
      if (isUndefined || BigInt.asIntN(64, exact(a, b)) !== exact(a, b)) expect(attempt).toThrow(BadValueError);
      else expect(attempt()).toBe(integerOf(exact(a, b)));
    });
    fc.assert(property, seeded);
  });
});

describe('DECIMAL arithmetic', () => {
  const columns = { a: 'DECIMAL(19, 2)', b: 'DECIMAL(17, 5)' };
  const small = fc.bigInt(-(10n ** 16n), 10n ** 16n);

  it.each([
    ['a + b', (a, b) => a * 1000n + b],
    ['a - b', (a, b) => a * 1000n - b],
    ['a * b', (a, b) => a * b],
  ])('%s is exact', (text, exact) => {
    const { run } = compile(text, { columns });
    const property = fc.property(bigints, small, (a, b) => {
      expect(run([integerOf(a), integerOf(b)], context)).toBe(integerOf(exact(a, b)));
    });
    fc.assert(property, seeded);
  });

  it('compares across scales exactly', () => {
    const { run } = compile('a < b', { columns });
    const property = fc.property(small, fc.bigInt(-2n, 2n), (a, distance) => {
      expect(run([integerOf(a / 1000n), integerOf((a / 1000n) * 1000n + distance)], context)).toBe(distance > 0n);
    });
    fc.assert(property, seeded);
  });

  it('rounds a quotient in doubles just as in bigints', () => {
    const safe = fc.oneof(fc.integer({ min: -20, max: 20 }), fc.maxSafeInteger());
    const property = fc.property(safe, safe.filter(Boolean), (a, b) => {
      expect(roundedQuotient(a, b)).toBe(Number(divideHalfUp(BigInt(a), BigInt(b))));
    });
    fc.assert(property, seeded);
  });

  it('gives the same with a column, a constant or a call on either side', () => {
    const property = fc.property(fc.option(fc.integer()), fc.option(fc.integer()), (a, b) => {
      const spellings = (name, value) => [name, `COALESCE(${name})`, `CAST(${value} AS BIGINT)`];
      const settings = { columns: { a: 'BIGINT', b: 'BIGINT' }, row: [a, b] };
      for (const left of spellings('a', a)) {
        for (const right of spellings('b', b)) {
          expect(valueOf(`ABS(${left}) - ${right}`, settings)).toBe(
            a === null || b === null ? null : String(Math.abs(a) - b),
          );
        }
      }
    });
    fc.assert(property, { ...seeded, numRuns: 50 });
  });

  it('reads back what it writes', () => {
    const property = fc.property(bigints, fc.integer({ min: 0, max: 30 }), (unscaled, scale) => {
      expect(parseDecimal(formatDecimal(integerOf(unscaled), scale), 38, scale)).toBe(integerOf(unscaled));
    });
    fc.assert(property, seeded);
  });

  it.each([
    ['0.005', 1],
    ['-0.004', 0],
    ['1e-999999999', 0],
    ['1e999999999', undefined],
    ['999.995', undefined],
    ['.', undefined],
  ])('reads %s into DECIMAL(5, 2) as %s', (text, unscaled) => {
    expect(parseDecimal(text, 5, 2)).toBe(unscaled);
  });
});

describe('numbers', () => {
  it.each([
    ['CAST(10 AS DECIMAL(10, 2)) / 3', 'DECIMAL(21, 13) 3.3333333333333'],
    ['CAST(1 AS DECIMAL(38, 18)) * CAST(1 AS DECIMAL(38, 18))', 'DECIMAL(38, 6) 1.000000'],
    ['CAST(1 AS TINYINT) * 1.5', 'DECIMAL(6, 1) 1.5'],
    ['CAST(1 AS FLOAT) + 1', 'FLOAT 2.0'],
    ['CAST(1 AS FLOAT) + 1.5', 'DOUBLE 2.5'],
    ['CAST(7 AS BIGINT) % 2', 'INT 1'],
    ['-2147483648', 'INT -2147483648'],
    ['2147483648', 'BIGINT 2147483648'],
    ['COALESCE(1, 2.55)', 'DECIMAL(12, 2) 1.00'],
    ['ROUND(9.99, 1)', 'DECIMAL(3, 1) 10.0'],
    ['ROUND(125.55, -1)', 'DECIMAL(4, 0) 130'],
    ['ROUND(5, -2000000000)', 'INT 0'],
    ['1E0 / 0', 'DOUBLE Infinity'],
    ['1e-4', 'DOUBLE 1.0E-4'],
    ['CAST(0.1 AS FLOAT)', 'FLOAT 0.1'],
    ["CAST(' -1.9 ' AS INT)", 'INT -1'],
    ["TRY_CAST('1e2' AS INT)", 'INT NULL'],
    ['TRY_CAST(300 AS TINYINT)', 'TINYINT NULL'],
    ["'1.5' > 1", 'BOOLEAN TRUE'],
    ['CAST(1e30 AS DECIMAL(38, 2)) > CAST(1 AS DECIMAL(38, 18))', 'BOOLEAN TRUE'],
  ])('%s is %s', (text, answer) => {
    expect(evaluate(text)).toBe(answer);
  });

  it.each([
    ['2147483647 + 1', 'overflow: 2147483648 does not fit INT'],
    ['ABS(-9223372036854775808)', 'does not fit BIGINT'],
    ['CAST(1e19 AS BIGINT)', 'overflow: 1.0E19 does not fit BIGINT'],
    ['CAST(SQRT(-1) AS INT)', 'NaN does not fit INT'],
    ['CAST(999.995 AS DECIMAL(5, 2))', 'overflow: 999.995 does not fit DECIMAL(5, 2)'],
    ['1.0 / 0', 'division by zero'],
    ["CAST('12x' AS INT)", 'cannot read "12x" as INT'],
  ])('%s makes a bad record', (text, message) => {
    expect(() => valueOf(text)).toThrow(BadValueError);
    expect(() => valueOf(text)).toThrow(message);
  });

  it('do not fail in a branch that is not taken', () => {
    const settings = { columns: { n: 'INT' }, row: [0] };
    expect(valueOf('CASE WHEN n = 0 THEN -1 ELSE 1 / 0 END', settings)).toBe('-1');
    expect(valueOf('n <> 0 AND 1 / n > 0', settings)).toBe('FALSE');
  });

  it('are found in a list of literals just as in a list of columns', () => {
    const columns = { a: 'DECIMAL(9, 1)', b: 'INT', c: 'DECIMAL(3, 2)', d: 'INT' };
    const [fast, general] = ['a IN (2, 0.50, NULL)', 'a IN (b, c, d)'].map((text) => compile(text, { columns }).run);
    for (let a = -30; a <= 30; a++) expect(fast([a], context)).toBe(general([a, 2, 50, null], context));
    expect([20, 5, 6].map((a) => fast([a], context))).toEqual([true, true, null]);
  });
});
