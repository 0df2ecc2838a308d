import { describe, expect, it } from 'vitest';
import { builtInFunctions } from '../../src/expressions/built-ins.js';
import { printExpression } from '../../src/expressions/print.js';
import { bind, valueOf } from './evaluate.js';
import { functionReference } from './reference-page.js';

const examples = builtInFunctions.flatMap((definition) => definition.examples);

describe('the function reference', () => {
  it('is what the declarations say', async () => {
    await expect(functionReference()).toMatchFileSnapshot('../../docs/functions.md');
  });

  it.each(examples)('is right that $expression is $result', ({ expression, result }) => {
    expect(valueOf(expression)).toBe(result);
  });
});

describe('an expression printed as Flink SQL', () => {
  const tricky = [
    '1 - (2 - 3) * -4',
    '-(-5) - -5',
    'NOT (TRUE AND FALSE) IS NULL',
    "U&'a\\000Ab\\\\c''d' || 'e'",
    'CAST(0.1 AS FLOAT) + 1 > 1E-7',
    'COALESCE(NULL, 9007199254740993, 1.5)',
    "TIMESTAMP '2024-05-20 10:30:00' - INTERVAL '400 01:02:03.004' DAY(3) TO SECOND + INTERVAL '-1300' MONTH",
    "TO_TIMESTAMP_LTZ(0, 3) < '1970-01-01 00:00:00.001'",
    "JSON_VALUE('{}', '$.a' RETURNING INT ERROR ON EMPTY DEFAULT 7 ON ERROR)",
    "JSON_QUERY('1', 'lax $' WITH CONDITIONAL WRAPPER EMPTY ARRAY ON EMPTY)",
    "DATE_SUB('2024-03-01', -1 + 2)",
    'JSON_OBJECT()',
  ];
  const lackedByFlink = /DATE_FORMAT\(DATE|INTERVAL '1' YEAR \/ 4/;
  const printable = [...examples.map(({ expression }) => expression), ...tricky].filter(
    (text) => !lackedByFlink.test(text),
  );

  it.each(printable)('means the same as %s', (text) => {
    expect(valueOf(printExpression(bind(text)))).toBe(valueOf(text));
  });

  it('quotes names, and brackets only what needs it', () => {
    const expression = bind('(`a``b` + 1) * 2 > 3 AND ABS(`a``b` - 1) = 0', { columns: { 'a`b': 'INT' } });
    expect(printExpression(expression)).toBe('(((`a``b` + 1) * 2) > 3) AND (ABS(`a``b` - 1) = 0)');
  });

  it('is refused by name where Flink has no such thing', () => {
    expect(() => printExpression(bind('1.5E0 % 1'))).toThrow('Flink SQL cannot express the remainder of a DOUBLE');
  });
});
