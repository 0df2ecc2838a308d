import { describe, expect, test } from 'vitest';
import { fieldColumnsOf } from '../../src/formats/rows/column.js';
import { JsonDecoder } from '../../src/formats/json/decoder.js';
import { largestRecord } from '../../src/formats/limits.js';
import { contextOf, everyType, everyValue, readerOf, sourceOf, type Columns } from './harness.js';

describe.each([
  ['the plain reader', Infinity],
  ['compiled code', 1],
])('JSON read by %s', (_, compileAfter) => {
  /** Reads each record three times, since code is compiled for what has been seen. */
  async function open(columns: Columns, failOnMissingField = false) {
    const source = sourceOf(columns);
    const decoder = new JsonDecoder(fieldColumnsOf(source), { compileAfter, failOnMissingField });
    const { show } = await readerOf(source, contextOf(), decoder);
    return async (record: string | Buffer) => {
      const first = await show(record);
      for (let i = 0; i < 2; i++) expect(await show(record)).toBe(first);
      return first;
    };
  }

  test('gives back a value of every type unchanged', async () => {
    expect(await (await open(everyType))(everyValue)).toBe(everyValue);
  });

  test.each([
    ['BIGINT', '9007199254740992', '9007199254740992'],
    ['BIGINT', '9007199254740993', '9007199254740993'],
    ['BIGINT', '"9223372036854775807"', '9223372036854775807'],
    ['INT', '-0', '0'],
    ['INT', '" 42 "', '42'],
    ['INT', '1.20e2', '120'],
    ['INT', '""', 'null'],
    ['DECIMAL(9, 2)', '19.9', '19.90'],
    ['DECIMAL(9, 2)', '"-0.05"', '-0.05'],
    ['DECIMAL(9, 2)', '1.005', '1.01'],
    ['DECIMAL(38, 18)', '12345678901234567890.123456789012345678', '12345678901234567890.123456789012345678'],
    ['DOUBLE', '"NaN"', '"NaN"'],
    ['DOUBLE', '0.30000000000000004', '0.30000000000000004'],
    ['BOOLEAN', '"TRUE"', 'true'],
    ['BOOLEAN', '0', 'false'],
    ['STRING', '12.50', '"12.50"'],
    ['STRING', '{ "a" : [1.0, "\\u0062"] }', '"{\\"a\\":[1.0,\\"b\\"]}"'],
    ['DATE', '"2024-05-20 23:59:00"', '"2024-05-20"'],
    ['TIME(0)', '"10:30:59.999"', '"10:30:59"'],
    ['TIMESTAMP(0)', '"2024-05-20 23:59:59.999"', '"2024-05-20T23:59:59"'],
    ['TIMESTAMP_LTZ(3)', '"2024-05-20T12:30:00.123999+02:00"', '"2024-05-20T10:30:00.123Z"'],
    ['TIMESTAMP_LTZ(1)', '-1', '"1969-12-31T23:59:59.9Z"'],
    ['TIMESTAMP_LTZ(3)', '"0000-00-00 00:00:00"', 'null'],
    ['MAP<INT, ARRAY<INT>>', '{"1":"x","1":[null,2]}', '{"1":[null,2]}'],
  ])('%s takes %s as %s', async (type, given, expected) => {
    expect(await (await open({ v: type }))(`{"v":${given}}`)).toBe(`{"v":${expected}}`);
  });

  test.each([
    ['INT', '2147483648', 'out of range'],
    ['BIGINT', '9223372036854775808', 'out of range'],
    ['BIGINT', '1e999999999', 'out of range'],
    ['INT', '1.5', 'has a fraction'],
    ['INT', 'true', 'not a number'],
    ['INT', '[1]', 'an array'],
    ['DECIMAL(4, 2)', '99.995', 'more than 2 digits before the point'],
    ['DECIMAL(9, 2)', '"1,5"', 'comma'],
    ['FLOAT', '1e39', 'out of range'],
    ['BOOLEAN', '"yes"', 'true, false'],
    ['BYTES', '"not base64"', 'base64'],
    ['DATE', '19863', '`epoch`, such as days'],
    ['TIMESTAMP(3)', '"03/04/2025 10:00"', '`pattern`, starting dd/MM/yyyy or MM/dd/yyyy'],
    ['TIMESTAMP(3)', '"2023-02-29 10:00:00"', 'no such date'],
    ['TIMESTAMP_LTZ(3)', '1716201000000000', '`epoch`'],
    ['ROW<n INT>', '{"n":"x"}', 'column "v.n" is INT'],
  ])('%s refuses %s, saying %s', async (type, given, why) => {
    const outcome = await (await open({ v: type }))(`{"v":${given}}`);
    expect(outcome).toMatch(/^wrong-type: column "v/);
    expect(outcome).toContain(why);
  });

  test('does not depend on order, spaces, escaped names, or missing and extra fields', async () => {
    const read = await open({ shop: 'STRING', amount: 'INT' });
    for (const record of [
      '{"shop":"a","amount":1}',
      '{"amount":1,"shop":"a"}',
      '\uFEFF {\r\n\t"amount" :\n 1 ,  "sh\\u006fp": "\\u0061" } ',
      '{"shops":{"shop":"b"},"shop":"a","x":["}"],"amount":1,"":null}',
      '{"amount":"none","shop":"b","amount":1,"shop":"a"}',
    ]) {
      expect(await read(record)).toBe('{"shop":"a","amount":1}');
    }
    expect(await read('{}')).toBe('{"shop":null,"amount":null}');
  });

  test('follows paths, also to a value that another column takes whole', async () => {
    const read = await open({ n: { type: 'INT', path: 'a.b.n' }, whole: { type: 'STRING', path: 'a.b' } });
    expect(await read('{"a":{"b":{"n":1}}}')).toBe('{"n":1,"whole":"{\\"n\\":1}"}');
    expect(await read('{"a":{"b":{"n":1}},"a":{}}')).toBe('{"n":null,"whole":null}');
    expect(await read('{"a":null}')).toBe('{"n":null,"whole":null}');
    expect(await read('{"a":5}')).toMatch(/^wrong-type: .*"a".*not an object/);
  });

  test('treats names that are code, or special to JavaScript, as plain names', async () => {
    const names = ['__proto__', 'constructor', '`${process.exit(9)}`', '"); throw 1; //\n*/'];
    const read = await open(Object.fromEntries(names.map((name) => [name, 'INT'])));
    const record = `{${names.map((name, index) => `${JSON.stringify(name)}:${index}`).join(',')}}`;
    expect(await read(record)).toBe(record);
  });

  test.each([
    '{"n":17',
    '{"n":1}}',
    '{"n":1,}',
    '{"n":01}',
    '{"n":1.}',
    '{"n":"x","skipped":tru}',
    '{"n":1,"skipped":"\\x"}',
    '{"n":1,"skipped":"a\tb"}',
    '{"n":1,"skipped":[1 2]}',
    '{"n":1,"skipped":-}',
    "{'n':1}",
    '[{"n":1}]',
    'null',
  ])('%s is undecodable', async (record) => {
    expect(await (await open({ n: 'INT' }))(record)).toMatch(/^undecodable: /);
  });

  test('says what to set for bytes that are not UTF-8, and for a record from a registry', async () => {
    const read = await open({ n: 'INT' });
    expect(await read(Buffer.from('{"skipped":"Zürich"}', 'latin1'))).toMatch(/^undecodable: .*`encoding`/);
    expect(await read(Buffer.from([0, 0, 0, 0, 7, 2]))).toMatch(/^undecodable: .*avro.*`format`/);
  });

  test('says how to turn an indented file or an array into lines', async () => {
    const read = await open({ n: 'INT' });
    expect(await read('[')).toMatch(/^undecodable: .*jq -c '.\[\]'/);
    expect(await read('{\r')).toMatch(/^undecodable: .*jq -c \. /);
  });

  test('finds no record in an empty or blank value', async () => {
    const read = await open({ n: 'INT' });
    expect([await read(''), await read(' \r\n')]).toEqual([undefined, undefined]);
  });

  test('reads up to the limits of nesting and size, and refuses what is past them', async () => {
    const read = await open({ n: 'INT' });
    const nested = (depth: number) => `{"n":1,"x":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
    expect(await read(nested(500))).toBe('{"n":1}');
    expect(await read(nested(501))).toMatch(/^too-large: .*500/);
    expect(await read(nested(1_000_000))).toMatch(/^too-large: /);
    expect(await read('{"n":1,"x":"'.padEnd(largestRecord - 2, 'x') + '"}')).toBe('{"n":1}');
    expect(await read('{"n":1}'.padEnd(largestRecord + 1))).toMatch(/^too-large: .*16 MiB/);
  });

  test('finds its columns among more names than it compiles', async () => {
    const others = Array.from({ length: 320 }, (_, index) => `"other${index}":${index}`);
    expect(await (await open({ n: 'INT', other40: 'INT' }))(`{${others.join()},"n":7}`)).toBe('{"n":7,"other40":40}');
  });

  test('tells a missing field from a null one under failOnMissingField', async () => {
    const read = await open({ n: 'INT', who: 'ROW<age INT>' }, true);
    expect(await read('{"n":null,"who":null}')).toBe('{"n":null,"who":null}');
    expect(await read('{"who":null}')).toMatch(/"n" is missing/);
    expect(await read('{"n":1,"who":{}}')).toMatch(/"who.age" is missing/);
  });
});
