import { PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { allAlike, commonType } from '../common-type.js';
import { equalityOf, isPrimitive } from '../compare.js';
import { STRING, type DataType } from '../data-type.js';
import type { Expression } from '../expression.js';
import { fail } from '../failure.js';
import type { Overload } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { anyInteger, anyValue, ofKind, stringLiteral } from '../parameters.js';
import { typeName } from '../type-name.js';
import type { Integer, Value } from '../value.js';
import { alike, comparable } from './comparison.js';
import { declare, literalValue, plain } from './declare.js';

export const anyArray = ofKind('an ARRAY', 'array');
export const anyMap = ofKind('a MAP', 'map');

const nullType: DataType = { kind: 'null' };

export function elementType(type: DataType): DataType {
  return type.kind === 'array' ? type.element : nullType;
}

export function entryTypes(type: DataType): { readonly key: DataType; readonly value: DataType } {
  return type.kind === 'map' ? type : { key: nullType, value: nullType };
}

const collect: Overload['compile'] = (args) => (row, context) => args.map((argument) => argument(row, context));

function mapTypeOf(types: readonly DataType[]): DataType | undefined {
  const [key, value] = [0, 1].map((side) => commonType(types.filter((_, index) => index % 2 === side)));
  return types.length % 2 === 0 && key && value ? { kind: 'map', key, value } : undefined;
}

const mapConstructor: Overload = {
  parameters: [{ ...anyValue, description: 'keys of one kind, each followed by a value of one kind' }],
  variadic: true,
  unify(types) {
    const type = mapTypeOf(types);
    return type && types.map((_, index) => entryTypes(type)[index % 2 === 0 ? 'key' : 'value']);
  },
  returns: (args) => mapTypeOf(args.map((argument) => argument.type)) ?? nullType,
  compile: (args) => (row, context) => {
    const map = new Map<Value, Value>();
    for (let i = 0; i < args.length; i += 2) map.set(args[i](row, context), args[i + 1](row, context));
    return map;
  },
};

const arrayItem = plain(
  [anyArray, anyInteger],
  ([array, index]) => {
    if (Number(literalValue(index) ?? 1) < 1) throw new PipelineError("an ARRAY's elements count from 1");
    return elementType(array.type);
  },
  (array: Value[], index: Integer) => array[Number(index) - 1] ?? null,
);

const mapItem: Overload = {
  parameters: [anyMap, { ...anyValue, description: 'a key' }],
  unify([map, wanted]) {
    const { key, value } = entryTypes(map);
    const common = commonType([key, wanted]);
    if (common?.kind === 'string') return [map, wanted];
    return common && [{ kind: 'map', key: common, value }, common];
  },
  returns: ([map]) => entryTypes(map.type).value,
  compile(args, call) {
    const { type } = call.args[1];
    if (isPrimitive(type)) return nullPropagating(args, (map: Map<Value, Value>, key: Value) => map.get(key) ?? null);
    const equals = equalityOf(type);
    return nullPropagating(args, (map: Map<Value, Value>, key: Value) => {
      return [...map].findLast((entry) => equals(entry[0], key))?.[1] ?? null;
    });
  },
};

function fieldOf([row, name]: readonly Expression[]): { index: number; type: DataType } {
  const fields = row.type.kind === 'row' ? row.type.fields : [];
  const wanted = String(literalValue(name));
  const index = fields.findIndex((field) => field.name === wanted);
  if (index >= 0) return { index, type: fields[index].type };
  const hint = didYouMean(
    wanted,
    fields.map((field) => field.name),
  );
  throw new PipelineError(`${typeName(row.type)} has no field ${quote(wanted)}${hint}`);
}

/** The expression `row.name`. */
export function fieldAccess(row: Expression, name: string): Expression {
  const args: Expression[] = [row, { kind: 'literal', type: STRING, value: name }];
  return { kind: 'call', type: fieldOf(args).type, name: '.', args };
}

const rowField: Overload = {
  parameters: [anyValue, stringLiteral],
  returns: (args) => fieldOf(args).type,
  compile([row], call) {
    const { index } = fieldOf(call.args);
    return nullPropagating([row], (values: Value[]) => values[index]);
  },
};

export const constructorsAndAccess = declare('Arrays, maps and rows', [
  {
    name: 'ARRAY',
    syntax: 'ARRAY[a, …]',
    summary: 'An array of the values.',
    examples: { 'ARRAY[1, 2.5, NULL]': '[1.0, 2.5, NULL]' },
    overloads: [
      {
        parameters: [comparable, alike],
        required: 1,
        variadic: true,
        unify: allAlike,
        returns: (args) => ({ kind: 'array', element: commonType(args.map(({ type }) => type)) ?? nullType }),
        compile: collect,
      },
    ],
  },
  {
    name: 'MAP',
    syntax: 'MAP[key, value, …]',
    summary: 'A map of the pairs. Of two equal keys the later one wins.',
    examples: { "MAP['a', 1, 'b', 2]": '{a=1, b=2}' },
    overloads: [mapConstructor],
  },
  {
    name: 'ROW',
    syntax: 'ROW(a, …), (a, b, …)',
    summary: 'A row of the values. A CAST gives its fields names.',
    examples: { "ROW(1, 'a')": '(1, a)' },
    overloads: [
      {
        parameters: [anyValue],
        variadic: true,
        returns: (args) => ({ kind: 'row', fields: args.map(({ type }, index) => ({ name: `EXPR$${index}`, type })) }),
        compile: collect,
      },
    ],
  },
  {
    name: 'ITEM',
    syntax: 'array[index], map[key]',
    summary: 'The element at an index, counting from 1, or the value of a key. NULL if there is none.',
    examples: { 'ARRAY[10, 20][2]': '20', "MAP['a', 1]['b']": null },
    overloads: [arrayItem, mapItem],
  },
  {
    name: '.',
    syntax: 'row.field',
    summary: 'A field of a row.',
    examples: { "CAST(ROW(1, 'Oslo') AS ROW<id INT, city STRING>).city": 'Oslo' },
    overloads: [rowField],
  },
  {
    syntax: 'ELEMENT(array)',
    summary: 'The only element, or NULL if the array is empty. More than one is an error.',
    examples: { 'ELEMENT(ARRAY[7])': '7' },
    overloads: [
      plain(
        [anyArray],
        ([array]) => elementType(array.type),
        (array: Value[]) => (array.length > 1 ? fail(`ELEMENT got ${array.length} elements`) : (array[0] ?? null)),
      ),
    ],
  },
]);
