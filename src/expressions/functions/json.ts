import { BadValueError, PipelineError, quote } from '../../support/errors.js';
import { converterOf } from '../casts.js';
import { BOOLEAN, STRING, type DataType } from '../data-type.js';
import type { Evaluator, Expression } from '../expression.js';
import { fail } from '../failure.js';
import type { Environment, Overload } from '../function-definition.js';
import { findJson, parseJsonPath } from '../json/json-path.js';
import { compact, isContainer, isJson, objectText, stringOf } from '../json/json-text.js';
import { jsonWriterOf } from '../json/json-writer.js';
import { nullPropagating } from '../null-propagating.js';
import { anyValue, stringLiteral } from '../parameters.js';
import { isPrimitive } from '../compare.js';
import { typeName } from '../type-name.js';
import type { Value } from '../value.js';
import { declare, literalValue, plain } from './declare.js';
import { cached, checkLiterals } from './prepared.js';

const pathOf = cached(parseJsonPath);
const keyword = { ...stringLiteral, description: 'a clause' };

function checkingPath(typeOf: (args: readonly Expression[]) => DataType): Overload['returns'] {
  return (args) => {
    checkLiterals([args[1]], pathOf);
    return typeOf(args);
  };
}

function notFound(what: string, document: string, path: string): never {
  return fail(`there is no ${what} at ${quote(path)} in ${quote(document)}`);
}

/** After the document and the path come a keyword and a default for ON EMPTY, then the same for ON ERROR. */
const jsonValue: Overload = {
  parameters: [STRING, STRING, keyword, anyValue, keyword, anyValue],
  returns: checkingPath(({ 3: { type } }) => {
    if (!isPrimitive(type)) throw new PipelineError(`JSON_VALUE returns a single value, not ${typeName(type)}`);
    return type;
  }),
  compile(args, call, environment) {
    const convert = converterOf(STRING, call.type, environment);
    return (row, context) => {
      const document = args[0](row, context) as string | null;
      const path = args[1](row, context) as string | null;
      if (document === null || path === null) return null;
      const json = findJson(document, pathOf(path));
      const isScalar = json !== undefined && !isContainer(json);
      const clause = !isScalar && pathOf(path).isLax ? 2 : 4;
      const isError = literalValue(call.args[clause]) === 'ERROR';
      try {
        if (isScalar) return convert?.(json[0] === '"' ? stringOf(json) : json) ?? null;
      } catch (error) {
        if (isError || !(error instanceof BadValueError)) throw error;
      }
      return isError ? notFound('single value', document, path) : args[clause + 1](row, context);
    };
  },
};

const emptyResults = new Map([
  ['NULL', null],
  ['EMPTY ARRAY', '[]'],
  ['EMPTY OBJECT', '{}'],
]);

function query(document: string, path: string, wrapper: string, onEmpty: string, onError: string): string | null {
  const json = findJson(document, pathOf(path));
  if (json !== undefined) {
    const isWrapped = wrapper === 'WITH UNCONDITIONAL' || (wrapper === 'WITH CONDITIONAL' && json[0] !== '[');
    if (isWrapped || isContainer(json)) return compact(isWrapped ? `[${json}]` : json);
  }
  const result = emptyResults.get(pathOf(path).isLax ? onEmpty : onError);
  return result === undefined ? notFound('array or object', document, path) : result;
}

function exists(document: string, path: string, onError: string): boolean | null {
  if (findJson(document, pathOf(path)) !== undefined) return true;
  if (pathOf(path).isLax) return false;
  if (onError === 'ERROR') notFound('value', document, path);
  return onError === 'UNKNOWN' ? null : onError === 'TRUE';
}

const isJsonOfShape: Overload = {
  parameters: [STRING, keyword],
  returns: BOOLEAN,
  compile:
    ([operand, shape]) =>
    (row, context) => {
      const text = operand(row, context) as string | null;
      if (text === null || !isJson(text)) return false;
      const first = text.trimStart()[0];
      return ['VALUE', first === '{' ? 'OBJECT' : first === '[' ? 'ARRAY' : 'SCALAR'].includes(
        shape(row, context) as string,
      );
    },
};

/** Gives an argument's JSON text, or null. What another JSON function built is JSON already. */
function jsonOf(evaluate: Evaluator, argument: Expression, environment: Environment): Evaluator {
  if (argument.kind === 'call' && ['JSON_OBJECT', 'JSON_ARRAY', 'JSON'].includes(argument.name)) return evaluate;
  return nullPropagating([evaluate], jsonWriterOf(argument.type, environment));
}

const jsonObject: Overload = {
  parameters: [keyword, anyValue],
  required: 1,
  variadic: true,
  returns(args) {
    const key = args.find((argument, index) => index % 2 === 1 && argument.type.kind !== 'string');
    if (key !== undefined) throw new PipelineError(`JSON_OBJECT's keys are strings, not ${typeName(key.type)}`);
    return STRING;
  },
  compile(args, call, environment) {
    const keepsNulls = literalValue(call.args[0]) === 'NULL';
    const values = args.map((evaluate, index) => jsonOf(evaluate, call.args[index], environment));
    return (row, context) => {
      const members = new Map<string, string>();
      for (let i = 1; i < args.length; i += 2) {
        const key = (args[i](row, context) as string | null) ?? fail("JSON_OBJECT's key is NULL");
        const json = values[i + 1](row, context) as string | null;
        if (json !== null || keepsNulls) members.set(key, json ?? 'null');
      }
      return objectText(members);
    };
  },
};

const jsonArray: Overload = {
  ...jsonObject,
  returns: STRING,
  compile(args, call, environment) {
    const forNull = literalValue(call.args[0]) === 'NULL' ? ['null'] : [];
    const values = args.map((evaluate, index) => jsonOf(evaluate, call.args[index], environment)).slice(1);
    return (row, context) => `[${values.flatMap<Value>((value) => value(row, context) ?? forNull).join(',')}]`;
  },
};

function quoteJson(text: string): string {
  const escape = (unit: string): string =>
    unit === '/' ? '\\/' : `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(text).replace(/[/\u0080-\uffff]/g, escape);
}

export const jsonFunctions = declare('JSON', [
  {
    syntax: 'JSON_VALUE(json, path [RETURNING type] [NULL | ERROR | DEFAULT value ON EMPTY] [… ON ERROR])',
    summary:
      'The string, number or boolean at the path, with its digits as written. With none there, a lax path takes ON EMPTY and any other ON ERROR; both are NULL by default.',
    examples: {
      [`JSON_VALUE('{"a":{"id":9007199254740993}}', '$.a.id')`]: '9007199254740993',
      [`JSON_VALUE('{"a":[4,5]}', '$.a[1]' RETURNING INT) + 1`]: '6',
      [`JSON_VALUE('{}', 'lax $.a' DEFAULT 'none' ON EMPTY)`]: 'none',
    },
    overloads: [jsonValue],
  },
  {
    syntax:
      'JSON_QUERY(json, path [WITHOUT | WITH [CONDITIONAL] ARRAY WRAPPER] [NULL | ERROR | EMPTY ARRAY | EMPTY OBJECT ON EMPTY] [… ON ERROR])',
    summary: 'The array or object at the path, as JSON text.',
    examples: { [`JSON_QUERY('[{"a":1},{"a":2}]', '$[*].a')`]: '[1,2]' },
    overloads: [
      plain(
        [STRING, STRING, keyword, keyword, keyword],
        checkingPath(() => STRING),
        query,
      ),
    ],
  },
  {
    syntax: 'JSON_EXISTS(json, path [TRUE | FALSE | UNKNOWN | ERROR ON ERROR])',
    summary: 'Whether there is a value other than null at the path.',
    examples: { [`JSON_EXISTS('{"a":1}', '$.b')`]: 'FALSE' },
    overloads: [
      plain(
        [STRING, STRING, keyword],
        checkingPath(() => BOOLEAN),
        exists,
      ),
    ],
  },
  {
    name: 'IS JSON',
    syntax: 'text IS [NOT] JSON [VALUE | SCALAR | ARRAY | OBJECT]',
    summary: 'Whether the text is JSON, of that shape if one is named. FALSE for NULL.',
    examples: { "'[1]' IS JSON ARRAY": 'TRUE', "'{' IS JSON": 'FALSE' },
    overloads: [isJsonOfShape],
  },
  {
    syntax: 'JSON_OBJECT([KEY] key VALUE value, … [NULL | ABSENT ON NULL])',
    summary: 'A JSON object, with its keys in order.',
    examples: { "JSON_OBJECT('b' VALUE JSON_ARRAY(1), 'a' VALUE NULL)": '{"a":null,"b":[1]}' },
    overloads: [jsonObject],
  },
  {
    syntax: 'JSON_ARRAY(value, … [NULL | ABSENT ON NULL])',
    summary: 'A JSON array. NULLs are left out by default.',
    examples: { "JSON_ARRAY(1, NULL, 'a')": '[1,"a"]' },
    overloads: [jsonArray],
  },
  {
    syntax: 'JSON(text)',
    summary: 'Marks text as JSON, so that JSON_OBJECT and JSON_ARRAY do not quote it.',
    examples: { "JSON_ARRAY(JSON('[1, 2]'))": '[[1,2]]' },
    overloads: [
      plain([STRING], STRING, (text: string) => {
        if (text.trim() === '') return null;
        return isJson(text) ? compact(text.trim()) : fail(`${quote(text)} is not JSON`);
      }),
    ],
  },
  {
    syntax: 'JSON_STRING(value)',
    summary: 'Any value as JSON text.',
    examples: { "JSON_STRING(MAP['a', ARRAY[TRUE]])": '{"a":[true]}' },
    overloads: [
      {
        parameters: [anyValue],
        returns: STRING,
        compile: (args, call, environment) => nullPropagating(args, jsonWriterOf(call.args[0].type, environment)),
      },
    ],
  },
  {
    syntax: 'JSON_QUOTE(text)',
    summary: 'The text as a JSON string, in ASCII.',
    examples: { [`JSON_QUOTE('a"é')`]: '"a\\"\\u00e9"' },
    overloads: [plain([STRING], STRING, quoteJson)],
  },
  {
    syntax: 'JSON_UNQUOTE(text)',
    summary: 'The content of a JSON string. Any other text is unchanged.',
    examples: { [`JSON_UNQUOTE('"a\\"b"')`]: 'a"b' },
    overloads: [
      plain([STRING], STRING, (text: string) => (/^".*"$/s.test(text) && isJson(text) ? stringOf(text) : text)),
    ],
  },
]);
