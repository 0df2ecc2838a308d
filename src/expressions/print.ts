import { PipelineError } from '../support/errors.js';
import { isTimestamp } from './common-type.js';
import type { Call, ColumnReference, Expression } from './expression.js';
import { literalValue } from './functions/declare.js';
import { isBuiltIn } from './overloads.js';
import { isFloating } from './parameters.js';
import { printLiteral } from './print-literal.js';
import { quoteName, typeName } from './type-name.js';

export { printString } from './print-literal.js';

/** A call's arguments, in each of the ways that they can be written. */
interface Arguments {
  readonly call: Call;
  /** Each as it stands between commas or keywords. */
  readonly plain: readonly string[];
  /** Each as it stands beside an operator: in brackets if it has an operator of its own. */
  readonly operand: (index: number) => string;
  /** A keyword argument, without its quotes. */
  readonly keyword: (index: number) => string;
}

type Form = (args: Arguments) => string;

const infix: Form = ({ call, plain, operand }) =>
  call.args.length === 1
    ? `${call.name}(${plain[0]})`
    : call.args.map((_, index) => operand(index)).join(` ${call.name} `);
const postfix: Form = ({ call, operand }) => `${operand(0)} ${call.name}`;
const range: Form = ({ call, operand }) => `${operand(0)} ${call.name} ${operand(1)} AND ${operand(2)}`;
const pattern: Form = (args) =>
  `${args.operand(0)} ${args.call.name} ${args.operand(1)}${clause('ESCAPE', args.plain[2])}`;

/** The forms that need brackets when they are an operand. */
const operatorForms = new Map<string, Form>([
  ...[...'+ - * / % || = <> < <= > >= AND OR'.split(' '), 'IS DISTINCT FROM'].map((name) => [name, infix] as const),
  ...['IS NULL', 'IS TRUE', 'IS FALSE'].map((name) => [name, postfix] as const),
  ['NOT', ({ operand }) => `NOT ${operand(0)}`],
  ['BETWEEN', range],
  ['BETWEEN SYMMETRIC', range],
  ['LIKE', pattern],
  ['SIMILAR TO', pattern],
  ['IN', ({ operand, plain }) => `${operand(0)} IN (${plain.slice(1).join(', ')})`],
  ['IS JSON', ({ operand, keyword }) => `${operand(0)} IS JSON ${keyword(1)}`],
  ['OVERLAPS', ({ plain }) => `(${plain[0]}, ${plain[1]}) OVERLAPS (${plain[2]}, ${plain[3]})`],
]);

const cast: Form = ({ call, plain }) => `${call.name}(${plain[0]} AS ${typeName(call.type)})`;
const collection: Form = ({ call, plain }) => `${call.name}[${plain.join(', ')}]`;
const bare: Form = ({ call }) => call.name;
const withUnit: Form = ({ call, plain, keyword }) => `${call.name}(${keyword(0)}, ${plain[1]}, ${plain[2]})`;
const rounding: Form = ({ call, plain, keyword }) =>
  `${call.name}(${plain[0]}${plain.length > 1 ? ` TO ${keyword(1)}` : ''})`;

function movedDate(date: string, days: string): string {
  return `CAST(TIMESTAMPADD(DAY, ${days}, CAST(${date} AS DATE)) AS STRING)`;
}

const specialForms = new Map<string, Form>([
  ['CAST', cast],
  ['TRY_CAST', cast],
  ['ARRAY', collection],
  ['MAP', collection],
  ['ITEM', ({ operand, plain }) => `${operand(0)}[${plain[1]}]`],
  ['.', ({ operand, keyword }) => `${operand(0)}.${quoteName(keyword(1))}`],
  ['CASE', ({ plain }) => `CASE ${branches(plain)}`],
  ['SIMPLE CASE', ({ plain, operand }) => `CASE ${operand(0)} ${branches(plain.slice(1))}`],
  ['POSITION', ({ operand, plain }) => `POSITION(${operand(0)} IN ${operand(1)}${clause('FROM', plain[2])})`],
  ['OVERLAY', ({ plain }) => `OVERLAY(${plain[0]} PLACING ${plain[1]} FROM ${plain[2]}${clause('FOR', plain[3])})`],
  ['TRIM', ({ plain, keyword }) => `TRIM(${keyword(0)} ${plain[1]} FROM ${plain[2]})`],
  ['EXTRACT', ({ plain, keyword }) => `EXTRACT(${keyword(0)} FROM ${plain[1]})`],
  ['FLOOR', rounding],
  ['CEIL', rounding],
  ['TIMESTAMPADD', withUnit],
  ['TIMESTAMPDIFF', withUnit],
  ...['CURRENT_DATE', 'CURRENT_TIME', 'CURRENT_TIMESTAMP', 'LOCALTIME', 'LOCALTIMESTAMP'].map(
    (name) => [name, bare] as const,
  ),
  // Flink lacks these three, which come from Huawei and Alibaba.
  ['DATE_ADD', ({ plain }) => movedDate(plain[0], plain[1])],
  ['DATE_SUB', ({ plain }) => movedDate(plain[0], `-(${plain[1]})`)],
  ['DATEDIFF', ({ plain }) => `TIMESTAMPDIFF(DAY, CAST(${plain[1]} AS DATE), CAST(${plain[0]} AS DATE))`],
  ['JSON_VALUE', jsonValue],
  ['JSON_QUERY', jsonQuery],
  ['JSON_EXISTS', ({ plain, keyword }) => `JSON_EXISTS(${plain[0]}, ${plain[1]} ${keyword(2)} ON ERROR)`],
  [
    'JSON_OBJECT',
    (args) =>
      jsonConstructor(
        args,
        pairsOf(args.plain.slice(1)).map(([key, value]) => `KEY ${key} VALUE ${value}`),
      ),
  ],
  ['JSON_ARRAY', (args) => jsonConstructor(args, args.plain.slice(1))],
]);

function clause(keyword: string, text: string | undefined): string {
  return text === undefined ? '' : ` ${keyword} ${text}`;
}

function pairsOf(texts: readonly string[]): string[][] {
  return Array.from({ length: Math.floor(texts.length / 2) }, (_, pair) => texts.slice(pair * 2, pair * 2 + 2));
}

function branches(texts: readonly string[]): string {
  return `${pairsOf(texts)
    .map(([test, result]) => `WHEN ${test} THEN ${result} `)
    .join('')}ELSE ${texts.at(-1)} END`;
}

function jsonValue({ call, plain, keyword }: Arguments): string {
  const behaviour = (index: number, event: string): string => {
    if (keyword(index) === 'ERROR') return ` ERROR ON ${event}`;
    return literalValue(call.args[index + 1]) === null ? '' : ` DEFAULT ${plain[index + 1]} ON ${event}`;
  };
  const returning = call.type.kind === 'string' ? '' : ` RETURNING ${typeName(call.type)}`;
  return `JSON_VALUE(${plain[0]}, ${plain[1]}${returning}${behaviour(2, 'EMPTY')}${behaviour(4, 'ERROR')})`;
}

function jsonQuery({ plain, keyword }: Arguments): string {
  return `JSON_QUERY(${plain[0]}, ${plain[1]} ${keyword(2)} ARRAY WRAPPER ${keyword(3)} ON EMPTY ${keyword(4)} ON ERROR)`;
}

function jsonConstructor({ call, keyword }: Arguments, items: readonly string[]): string {
  return `${call.name}(${items.length === 0 ? '' : `${items.join(', ')} ${keyword(0)} ON NULL`})`;
}

/** What Flink lacks about this call, if anything. */
function missingInFlink({ name, type, args }: Call): string | undefined {
  const [first, second, third] = args.map((argument) => argument.type);
  if (name === 'CAST' || name === 'TRY_CAST') return undefined;
  if (!isBuiltIn(name)) return `the JavaScript function ${name}`;
  if (name === '%' && isFloating(type)) return `the remainder of a ${typeName(type)}`;
  if (name === '/' && type.kind.startsWith('interval')) return 'the division of an interval';
  if (name === 'UNIX_TIMESTAMP' && first !== undefined && isTimestamp(first)) return 'UNIX_TIMESTAMP of a timestamp';
  if (name === 'DATE_FORMAT' && (first.kind === 'date' || third !== undefined)) {
    return third === undefined ? 'DATE_FORMAT of a DATE' : 'DATE_FORMAT with two patterns';
  }
  const kinds = name === 'TIMESTAMPDIFF' ? [second.kind, third.kind] : [];
  const isMixed = kinds.includes('timestamp-ltz') && kinds[0] !== kinds[1];
  return isMixed || kinds.includes('time') ? `TIMESTAMPDIFF of ${typeName(second)} and ${typeName(third)}` : undefined;
}

function refuse(what: string): never {
  throw new PipelineError(`Flink SQL cannot express ${what}`);
}

/** The expression as Flink SQL. What Flink cannot express is a PipelineError that has no place yet. */
export function printExpression(
  expression: Expression,
  printColumn: (column: ColumnReference) => string = (column) => quoteName(column.name),
): string {
  if (expression.kind === 'column') return printColumn(expression);
  if (expression.kind === 'literal')
    return printLiteral(expression) ?? refuse(`this ${typeName(expression.type)} value`);
  const missing = missingInFlink(expression);
  if (missing !== undefined) refuse(missing);
  const { name, args } = expression;
  const plain = args.map((argument) => printExpression(argument, printColumn));
  const form = operatorForms.get(name) ?? specialForms.get(name);
  if (form === undefined) return `${name}(${plain.join(', ')})`;
  const hasOperator = (argument: Expression): boolean => argument.kind === 'call' && operatorForms.has(argument.name);
  return form({
    call: expression,
    plain,
    operand: (index) => (hasOperator(args[index]) ? `(${plain[index]})` : plain[index]),
    keyword: (index) => String(literalValue(args[index])),
  });
}
