import { describe, expect, it } from 'vitest';
import { printExpression } from '../../src/expressions/print.js';
import { typeName } from '../../src/expressions/type-name.js';
import { bindExpression } from '../../src/sql/bind/binder.js';
import { GroupedScope } from '../../src/sql/bind/grouped-scope.js';
import { parseExpressionText, parseTypeText } from '../../src/sql/expression-text.js';
import { PipelineError } from '../../src/support/errors.js';
import { bind, environmentOf, scopeOf, valueOf } from './evaluate.js';

const place = { file: 'test' };
const columns = { shop: 'STRING', amount: 'INT', price: 'DECIMAL(9, 2)', address: 'ROW<city STRING, zip INT>' };

describe('a mistake in an expression', () => {
  it.each([
    ['amount +', 'test:1:9: expected an expression but found the end'],
    ['1 +\n  amuont', 'test:2:3: unknown column "amuont"; did you mean "amount"?'],
    ['address.ctiy', 'has no field "ctiy"; did you mean "city"?'],
    ['UPER(shop)', 'test:1:1: unknown function "UPER"; did you mean "UPPER"?'],
    ['UPPER(amount)', 'UPPER cannot be applied to (INT); it takes (STRING)'],
    ['LEFT(shop)', 'as in LEFT(text, count)'],
    ['shop = 1', 'test:1:6: "=" cannot be applied to (STRING, INT)'],
    ['shop = "Oslo"', "a string stands between 'single quotes'"],
    ["shop = 'Oslo", "test:1:8: this string has no closing '"],
    ['CAST(amount AS LONG)', 'unknown type "LONG"; use BIGINT'],
    ['CAST(amount AS DECIMAL(2, 3))', "this DECIMAL's scale is 0 to 2, not 3"],
    ['CAST(amount AS TIMESTAMP)', 'for an epoch use TO_TIMESTAMP_LTZ'],
    ["CURRENT_DATE > 'soon'", 'cannot cast "soon" to DATE'],
    ['SUM(amount)', 'the aggregate SUM can stand only in'],
    ['amount IN (SELECT 1)', 'a subquery is supported in FROM only'],
    ['ARRAY[1][0]', 'count from 1'],
  ])('%j is reported as %s', (text, message) => {
    expect(() => bind(text, { columns })).toThrow(PipelineError);
    expect(() => bind(text, { columns })).toThrow(message);
  });

  it('is placed from where the expression stands in its file', () => {
    expect(() => parseExpressionText('1 ? 2', { file: 'a.yaml', line: 7, column: 12 })).toThrow('a.yaml:7:14:');
  });
});

describe('the size of an expression', () => {
  it.each([
    ['brackets', '('.repeat(50_000), 'may nest 100 levels'],
    ['NOT', `${'NOT '.repeat(50_000)}TRUE`, 'may nest 100 levels'],
    ['signs', `${'- '.repeat(50_000)}amount`, 'may nest 100 levels'],
    ['types', `CAST(NULL AS INT${' ARRAY'.repeat(50_000)})`, 'may nest 100 levels'],
    ['sums', `1${' + 1'.repeat(50_000)}`, 'may chain 500 operations'],
    ['tests', `1${' IS NULL'.repeat(50_000)}`, 'may chain 500 operations'],
    ['indexes', `a${'[1]'.repeat(50_000)}`, 'may chain 500 operations'],
    ['fields', `a${'.b'.repeat(50_000)}`, 'unknown column'],
    ['shared results', `${'CASE 1 WHEN 1, 2 THEN '.repeat(60)}1${' END'.repeat(60)}`, 'may have 50000 parts'],
    ['characters', ' '.repeat(1_000_001), 'may be 1000000 characters'],
  ])('is limited for %s', (_, text, message) => {
    expect(() => bind(text, { columns })).toThrow(message);
  });

  it('may reach the limits', () => {
    const settings = { columns, row: ['a', 1] };
    expect(valueOf(`amount${' + amount'.repeat(499)}`, settings)).toBe('500');
    expect(valueOf(`${'ABS('.repeat(99)}amount${')'.repeat(99)}`, settings)).toBe('1');
    expect(valueOf(`${'amount = 0 OR '.repeat(5000)}amount = 1`, settings)).toBe('TRUE');
  });
});

describe('syntax', () => {
  it.each([
    ['1 + 2 * 3 - 4', '3'],
    ['NOT 1 = 2 AND 2 BETWEEN 1 AND 3 OR FALSE', 'TRUE'],
    ["'a' || 'b' NOT LIKE 'a' || '%'", 'FALSE'],
    ['1 /* one */ + 1 -- two', '2'],
    ["case when true then U&'\\00e9' end", 'é'],
    ['(1, 2) IN ((1, 2), (3, 4))', 'TRUE'],
    ["MAP[x'01', 'one'][x'01']", 'one'],
    ['ARRAY_DISTINCT(ARRAY[ARRAY[1], ARRAY[1], NULL])', '[[1], NULL]'],
  ])('%s is %s', (text, value) => {
    expect(valueOf(text)).toBe(value);
  });

  it('takes double quotes for a string in the blink dialect', () => {
    expect(valueOf('"a""b"', { dialect: 'blink' })).toBe('a"b');
  });

  it.each([
    ['numeric', 'DECIMAL(10, 0)'],
    ['TIMESTAMP(3) WITH LOCAL TIME ZONE NOT NULL', 'TIMESTAMP_LTZ(3)'],
    [
      "ROW(`a b` INT ARRAY 'a comment', `end` MAP<VARCHAR, CHAR(2)>)",
      'ROW<`a b` ARRAY<INT>, `end` MAP<STRING, CHAR(2)>>',
    ],
  ])('reads the type %s', (text, name) => {
    expect(typeName(parseTypeText(text, place))).toBe(name);
  });
});

describe('an expression over groups', () => {
  function grouped(texts, { keys = ['shop'], rules = 'yaml' } = {}) {
    const environment = environmentOf();
    const input = scopeOf(columns, 'sales');
    const groupBy = keys.map((key, index) => ({ name: `key${index}`, expression: bind(key, { columns }) }));
    const scope = new GroupedScope({ input, window: { bounds: 'wall-clock' }, groupBy, rules, environment });
    const bound = texts.map((text) => bindExpression(parseExpressionText(text, place), scope, environment));
    return {
      aggregates: scope.aggregates,
      types: bound.map(({ type }) => typeName(type)),
      texts: bound.map((expression) => printExpression(expression, ({ index }) => `#${index}`)),
    };
  }

  it('reads bounds, keys and aggregates by their places, and computes an aggregate once', () => {
    const texts = [
      'window_end',
      'LOWER(sales.shop) || key0',
      'address.city',
      'SUM(amount) / COUNT(*)',
      'COUNT(1) + SUM(amount)',
    ];
    const result = grouped(texts, { keys: ['LOWER(shop)', 'address'] });
    expect(result.texts).toEqual(['#1', '#4 || #4', '#5.`city`', '#6 / #7', '#7 + #6']);
    expect(result.aggregates.map(({ name }) => name)).toEqual(['SUM', 'COUNT']);
  });

  it("widens integers under YAML's rules and not under Flink's", () => {
    const texts = ['SUM(amount)', 'AVG(amount)', 'STDDEV(amount)', 'SUM(price)', 'AVG(price)'];
    expect(grouped(texts).types).toEqual(['BIGINT', 'DOUBLE', 'DOUBLE', 'DECIMAL(38, 2)', 'DECIMAL(38, 6)']);
    expect(grouped(texts, { rules: 'flink' }).types).toEqual(['INT', 'INT', 'INT', 'DECIMAL(38, 2)', 'DECIMAL(38, 6)']);
  });

  it('keeps DISTINCT, FILTER and the rank of a percentile', () => {
    const { aggregates } = grouped([
      'COUNT(DISTINCT shop) FILTER (WHERE amount > 0)',
      'APPROX_PERCENTILE(price, 0.95)',
    ]);
    expect(aggregates).toMatchObject([{ distinct: true, filter: { name: '>' } }, { fraction: 0.95 }]);
  });

  it.each([
    ['amount + 1', 'the column "amount" is neither grouped nor aggregated'],
    ['SUM(shop)', 'SUM takes a number, not STRING'],
    ['SUM(MAX(amount))', 'not inside another aggregate'],
    ['COUNT(*) FILTER (WHERE amount)', 'FILTER needs a BOOLEAN condition'],
    ['APPROX_PERCENTILE(price, 95)', 'a constant from 0 to 1'],
    ['SUM(amount) OVER (ORDER BY shop)', 'SUM with OVER is not supported'],
  ])('refuses %s', (text, message) => {
    expect(() => grouped([text])).toThrow(message);
  });
});
