import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compareStrings } from '../../src/expressions/compare.js';
import { compact, partsOf } from '../../src/expressions/json/json-text.js';
import { compileLike } from '../../src/expressions/patterns/like.js';
import { JavaRegex } from '../../src/expressions/patterns/regex.js';
import { PipelineError } from '../../src/support/errors.js';
import { valueOf } from './evaluate.js';

const seeded = { seed: 20240520, numRuns: 1000 };
const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 7 });
const matchesOf = (pattern, text) => new JavaRegex(pattern).findAll(text).map((match) => match.group(0));

describe('strings', () => {
  it('are ordered as their UTF-8 bytes are', () => {
    const texts = textOf('a', 'é', '\ud7ff', '\ufffd', '😀', '😁');
    const property = fc.property(texts, texts, (a, b) => {
      expect(Math.sign(compareStrings(a, b))).toBe(Buffer.compare(Buffer.from(a), Buffer.from(b)));
    });
    fc.assert(property, seeded);
  });

  it.each([
    ["SUBSTRING('a😀bc', 2, 2)", '😀b'],
    ["SUBSTRING('abc', -9, 5)", ''],
    ["SUBSTRING('abc', 2, -1)", null],
    ["POSITION('c' IN '😀c')", '2'],
    ["TRIM('😀' FROM '😀😁😀')", '😁'],
    ["RPAD('😀', 3, 'x')", '😀xx'],
    ["REPLACE('ab', '', '-')", '-a-b-'],
    ["CAST('ab' AS CHAR(4)) || '|'", 'ab  |'],
    ["CAST('a😀c' AS VARCHAR(2))", 'a😀'],
    ["STR_TO_MAP('__proto__=1,b')", '{__proto__=1, b=NULL}'],
  ])('%s is %j', (text, value) => {
    expect(valueOf(text)).toBe(value);
  });

  it('cannot be made to fill the memory', () => {
    expect(() => valueOf("REPEAT('ab', 2000000000)")).toThrow('a string may be 16777216 characters long');
    expect(() => valueOf("LPAD('', 2000000000, 'x')")).toThrow('a string may be');
  });
});

describe('LIKE', () => {
  it('agrees with the plain regular expression', () => {
    const property = fc.property(textOf('a', 'b', '😀', '%', '_'), textOf('a', 'b', '😀', '\n'), (pattern, text) => {
      const plain = new RegExp(`^${pattern.replaceAll('_', '.').replaceAll('%', '.*')}$`, 'su');
      expect(compileLike(pattern)(text)).toBe(plain.test(text));
    });
    fc.assert(property, { ...seeded, numRuns: 5000 });
  });

  it('ends on a pattern that would make a regular expression backtrack for ever', () => {
    expect(compileLike(`${'%a'.repeat(40)}%b`)('a'.repeat(100_000))).toBe(false);
  });

  it('refuses a stray escape before any row is read', () => {
    expect(() => valueOf("'a' LIKE 'a!' ESCAPE '!'")).toThrow(PipelineError);
  });
});

describe("a regular expression in Java's syntax", () => {
  it.each([
    ['\\s', 'a\u00a0 b', [' ']],
    ['b$', 'ab\n', ['b']],
    ['b\\z', 'ab\n', []],
    ['(?m)^.', 'a\r\nb\n', ['a', 'b']],
    ['a(?i)b', 'aB AB', ['aB']],
    ['(?i)é', 'É', []],
    ['(?iu)é', 'É', ['É']],
    ['(?i)[^a-c]', 'Bd', ['d']],
    ['[a-z&&[^aeiou]]+', 'stream', ['str', 'm']],
    ['[a[0-9]]', 'a[1', ['a', '1']],
    ['[]a-]', ']-b', [']', '-']],
    ['[\\W\\d]', 'a1-', ['1', '-']],
    ['\\Q1.*\\E+', '1.** 11', ['1.**']],
    ['\\p{Punct}\\p{IsHan}', '!时', ['!时']],
    ['a++a', 'aaa', []],
    ['(?>a)(b)\\1', 'abb', ['abb']],
    ['(?<n>a)\\k<n>', 'aa', ['aa']],
    ['(?x) a \\  b # comment', 'a b', ['a b']],
    ['\\-\\@}\\x41\\u0042\\0103', '-@}ABC', ['-@}ABC']],
    ['', 'a😀', ['', '', '']],
  ])('%s finds the same as Java in %j', (pattern, text, matches) => {
    expect(matchesOf(pattern, text)).toEqual(matches);
  });

  it.each(['(', 'a)', '[a', '*a', 'a\\', '[z-a]', '\\p{Nonsense}', '\\G', '('.repeat(5000)])(
    '%s is refused at the start',
    (pattern) => {
      expect(() => valueOf(`REGEXP('', '${pattern}')`)).toThrow(PipelineError);
    },
  );

  it.each(['(a+)+$', '^(a|aa)+$', '(\\w+\\s?)*$x', '.*.*.*.*.*b'])(
    '%s ends on a text that nearly matches',
    (pattern) => {
      expect(matchesOf(pattern, `${'a'.repeat(5000)}!`)).toEqual([]);
    },
  );

  it.each(['(\\w+,?)+$', '(a|b,)+(\\s*$)?', '(?i)(A+b?)+', '((?:[^,]+,)+)\\b'])(
    '%s matches alike on both engines',
    (pattern) => {
      // An empty lookahead changes no match, and keeps the pattern away from RE2.
      const [linear, native] = [pattern, `(?=)${pattern}`].map((source) => new JavaRegex(source));
      const found = (regex, text) => regex.findAll(text).map((match) => [match.start, match.end, match.group(1)]);
      const texts = fc.string({ unit: fc.constantFrom('a', 'b', ',', '\n', '😀'), minLength: 13, maxLength: 16 });
      fc.assert(
        fc.property(texts, (text) => void expect(found(linear, text)).toEqual(found(native, text))),
        { ...seeded, numRuns: 300 },
      );
    },
  );
});

describe('JSON', () => {
  it('is split and compacted without changing its meaning', () => {
    const property = fc.property(fc.array(fc.jsonValue({ maxDepth: 3 })), (values) => {
      const json = JSON.stringify(values, null, 1);
      expect(partsOf(json).map((part) => JSON.parse(part))).toEqual(JSON.parse(json));
      expect(JSON.parse(compact(json))).toEqual(JSON.parse(json));
    });
    fc.assert(property, { ...seeded, numRuns: 300 });
  });

  it.each([
    [`JSON_VALUE('{"a":1,"a":2.50}', '$.a')`, '2.50'],
    [`JSON_VALUE('{"a b":["x","y"]}', '$[''a b''][-1]')`, 'y'],
    [`JSON_VALUE('{}', '$.constructor')`, null],
    [`JSON_VALUE('{"a":1', '$.a')`, null],
    [`JSON_VALUE('{"a":"x"}', '$.a' RETURNING INT DEFAULT -1 ON ERROR)`, '-1'],
    [`JSON_VALUE('{"a":[]}', '$.a' DEFAULT 'empty' ON EMPTY DEFAULT 'error' ON ERROR)`, 'error'],
    [`JSON_QUERY('{"a":1}', '$.a' WITH ARRAY WRAPPER)`, '[1]'],
    ['JSON_ARRAY(-2.5371502847E7, 1E10, 1.5E-5, 2E0)', '[-25371502.847,10000000000,0.000015,2.0]'],
    [`JSON_EXISTS('{}', '$.a' UNKNOWN ON ERROR)`, null],
  ])('%s is %j', (text, value) => {
    expect(valueOf(text)).toBe(value);
  });

  it('makes a bad record, not a crash, of a document nested without end', () => {
    const row = ['['.repeat(20_000) + ']'.repeat(20_000)];
    expect(() => valueOf("JSON_QUERY(doc, '$')", { columns: { doc: 'STRING' }, row })).toThrow('JSON may nest');
  });

  it('refuses a path that it does not support', () => {
    expect(() => valueOf("JSON_VALUE('{}', '$..a')")).toThrow('"..a" is not supported');
  });
});
