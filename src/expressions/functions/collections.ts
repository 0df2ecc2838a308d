import { allAlike, commonType } from '../common-type.js';
import { comparatorOf, equalityOf, isPrimitive } from '../compare.js';
import { BOOLEAN, INT, STRING, type DataType } from '../data-type.js';
import type { Expression } from '../expression.js';
import { fail } from '../failure.js';
import type { Overload } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { anyInteger, anyValue } from '../parameters.js';
import type { Integer, Value } from '../value.js';
import { anyArray, anyMap, elementType, entryTypes } from './constructors.js';
import { declare, plain, typeOfFirst } from './declare.js';

type Entries = Map<Value, Value>;
type Equality = (a: Value, b: Value) => boolean;

function arrayOf(element: DataType): DataType {
  return { kind: 'array', element };
}

function commonTypeOf(args: readonly Expression[]): DataType {
  return commonType(args.map(({ type }) => type)) ?? args[0].type;
}

/** A function of an array and one element, which may be NULL. */
function withElement(
  returns: DataType | 'array',
  apply: (array: Value[], element: Value, equals: Equality) => Value,
): Overload {
  const sharedType = (array: DataType, element: DataType): DataType | undefined =>
    commonType([elementType(array), element]);
  return {
    parameters: [anyArray, { ...anyValue, description: 'an element' }],
    unify([array, element]) {
      const shared = sharedType(array, element);
      return shared && [arrayOf(shared), shared];
    },
    returns: returns === 'array' ? ([array, { type }]) => arrayOf(sharedType(array.type, type) ?? type) : returns,
    compile([first, second], call) {
      const equals = equalityOf(call.args[1].type);
      return (row, context) => {
        const array = first(row, context) as Value[] | null;
        return array === null ? null : apply(array, second(row, context), equals);
      };
    },
  };
}

/** Gives equal elements the same stand-in, for use in a Set or a Map. */
function identityOf(type: DataType): (element: Value) => Value {
  if (isPrimitive(type)) return (element) => element;
  const equals = equalityOf(type);
  const seen: Value[] = [];
  return (element) => seen.find((other) => equals(other, element)) ?? seen[seen.push(element) - 1];
}

/** A function that treats arrays as sets. */
function asSets(count: number, apply: (arrays: Value[][]) => Value[]): Overload {
  return {
    parameters: Array.from({ length: count }, () => anyArray),
    unify: allAlike,
    returns: commonTypeOf,
    compile: (args, { type }) =>
      nullPropagating(args, (...arrays: Value[][]) => {
        const identity = identityOf(elementType(type));
        return apply(arrays.map((array) => array.map(identity)));
      }),
  };
}

function distinct(arrays: Value[][]): Value[] {
  return [...new Set(([] as Value[]).concat(...arrays))];
}

function keeping(isInSecond: boolean): Overload {
  return asSets(2, ([first, second]) => {
    const others = new Set(second);
    return distinct([first]).filter((element) => others.has(element) === isInSecond);
  });
}

function extremeElement(direction: 1 | -1): Overload {
  return {
    parameters: [anyArray],
    returns: ([array]) => elementType(array.type),
    compile(args, { type }) {
      const compare = comparatorOf(type);
      const pick = (best: Value, next: Value): Value =>
        best === null || (next !== null && compare(next, best) * direction > 0) ? next : best;
      return nullPropagating(args, (array: Value[]) => array.reduce(pick, null));
    },
  };
}

const sorting: Overload = {
  parameters: [anyArray, BOOLEAN, BOOLEAN],
  required: 1,
  returns: typeOfFirst,
  compile(args, { type }) {
    const compare = comparatorOf(elementType(type));
    return nullPropagating(args, (array: Value[], ascending: boolean = true, nullsFirst: boolean = ascending) => {
      const sorted = array
        .filter((element) => element !== null)
        .sort((a, b) => (ascending ? compare(a, b) : compare(b, a)));
      const nulls = array.filter((element) => element === null);
      return nullsFirst ? [...nulls, ...sorted] : [...sorted, ...nulls];
    });
  },
};

function slice(array: Value[], first: Integer, last: Integer = array.length): Value[] {
  const positionOf = (index: Integer): number => Number(index) + (index < 0 ? array.length + 1 : 0) || 1;
  return array.slice(Math.max(positionOf(first) - 1, 0), Math.max(positionOf(last), 0));
}

function join(array: (string | null)[], separator: string, forNull?: string): string {
  return array.flatMap((text) => text ?? forNull ?? []).join(separator);
}

function zip(keys: Value[], values: Value[]): Entries {
  if (keys.length !== values.length) fail(`MAP_FROM_ARRAYS got ${keys.length} keys and ${values.length} values`);
  return new Map(keys.map((key, index) => [key, values[index]]));
}

function entriesType([map]: readonly Expression[]): DataType {
  const { key, value } = entryTypes(map.type);
  return arrayOf({
    kind: 'row',
    fields: [
      { name: 'key', type: key },
      { name: 'value', type: value },
    ],
  });
}

export const collectionFunctions = declare('Arrays, maps and rows', [
  {
    syntax: 'CARDINALITY(collection)',
    summary: 'The number of elements or entries.',
    examples: { 'CARDINALITY(ARRAY[1, NULL])': '2' },
    overloads: [
      plain([anyArray], INT, (array: Value[]) => array.length),
      plain([anyMap], INT, (map: Entries) => map.size),
    ],
  },
  {
    syntax: 'ARRAY_CONTAINS(array, element)',
    summary: 'Whether the array holds the element, which may be NULL.',
    examples: { "ARRAY_CONTAINS(ARRAY['a', 'b'], 'b')": 'TRUE' },
    overloads: [withElement(BOOLEAN, (array, element, equals) => array.some((other) => equals(other, element)))],
  },
  {
    syntax: 'ARRAY_POSITION(array, element)',
    summary: 'Where the element first is, counting from 1, or 0.',
    examples: { 'ARRAY_POSITION(ARRAY[5, 7], 7)': '2' },
    overloads: [
      withElement(INT, (array, element, equals) =>
        element === null ? null : array.findIndex((other) => equals(other, element)) + 1,
      ),
    ],
  },
  {
    syntax: 'ARRAY_APPEND(array, element)',
    summary: 'The array with the element at its end.',
    examples: { 'ARRAY_APPEND(ARRAY[1], 2)': '[1, 2]' },
    overloads: [withElement('array', (array, element) => [...array, element])],
  },
  {
    syntax: 'ARRAY_PREPEND(array, element)',
    summary: 'The array with the element at its start.',
    examples: { 'ARRAY_PREPEND(ARRAY[1], 2)': '[2, 1]' },
    overloads: [withElement('array', (array, element) => [element, ...array])],
  },
  {
    syntax: 'ARRAY_REMOVE(array, element)',
    summary: 'The array without any occurrence of the element.',
    examples: { 'ARRAY_REMOVE(ARRAY[1, NULL, 2], NULL)': '[1, 2]' },
    overloads: [withElement('array', (array, element, equals) => array.filter((other) => !equals(other, element)))],
  },
  {
    syntax: 'ARRAY_CONCAT(array, …)',
    summary: 'The arrays, one after the other.',
    examples: { 'ARRAY_CONCAT(ARRAY[1], ARRAY[1, 2])': '[1, 1, 2]' },
    overloads: [
      {
        ...plain([anyArray], commonTypeOf, (...arrays: Value[][]) => ([] as Value[]).concat(...arrays), {
          variadic: true,
        }),
        unify: allAlike,
      },
    ],
  },
  {
    syntax: 'ARRAY_DISTINCT(array)',
    summary: 'The first occurrence of each element.',
    examples: { 'ARRAY_DISTINCT(ARRAY[2, 1, 2])': '[2, 1]' },
    overloads: [asSets(1, distinct)],
  },
  {
    syntax: 'ARRAY_UNION(a, b)',
    summary: 'The distinct elements of either array.',
    examples: { 'ARRAY_UNION(ARRAY[1, 2], ARRAY[2, 3])': '[1, 2, 3]' },
    overloads: [asSets(2, distinct)],
  },
  {
    syntax: 'ARRAY_INTERSECT(a, b)',
    summary: 'The distinct elements of both arrays.',
    examples: { 'ARRAY_INTERSECT(ARRAY[1, 2], ARRAY[2, 3])': '[2]' },
    overloads: [keeping(true)],
  },
  {
    syntax: 'ARRAY_EXCEPT(a, b)',
    summary: 'The distinct elements of `a` that are not in `b`.',
    examples: { 'ARRAY_EXCEPT(ARRAY[1, 2], ARRAY[2, 3])': '[1]' },
    overloads: [keeping(false)],
  },
  {
    syntax: 'ARRAY_REVERSE(array)',
    summary: 'The elements from last to first.',
    examples: { 'ARRAY_REVERSE(ARRAY[1, 2])': '[2, 1]' },
    overloads: [plain([anyArray], typeOfFirst, (array: Value[]) => array.toReversed())],
  },
  {
    syntax: 'ARRAY_SORT(array[, ascending[, nulls_first]])',
    summary:
      'The elements in order, ascending by default. NULL counts as the smallest unless the third argument says otherwise.',
    examples: { 'ARRAY_SORT(ARRAY[2, NULL, 3], FALSE)': '[3, 2, NULL]' },
    overloads: [sorting],
  },
  {
    syntax: 'ARRAY_SLICE(array, first[, last])',
    summary: 'The elements from one position to another, both included. A negative position counts from the end.',
    examples: { 'ARRAY_SLICE(ARRAY[1, 2, 3, 4], 2, -2)': '[2, 3]' },
    overloads: [plain([anyArray, anyInteger, anyInteger], typeOfFirst, slice, { required: 2 })],
  },
  {
    syntax: 'ARRAY_MIN(array)',
    summary: 'The smallest element that is not NULL.',
    examples: { 'ARRAY_MIN(ARRAY[3, NULL, 2])': '2' },
    overloads: [extremeElement(-1)],
  },
  {
    syntax: 'ARRAY_MAX(array)',
    summary: 'The largest element that is not NULL.',
    examples: { 'ARRAY_MAX(ARRAY[3, NULL, 2])': '3' },
    overloads: [extremeElement(1)],
  },
  {
    syntax: 'ARRAY_JOIN(array, separator[, for_null])',
    summary: 'The strings with the separator between them. NULLs are left out unless there is a text for them.',
    examples: { "ARRAY_JOIN(ARRAY['a', NULL, 'b'], '/')": 'a/b' },
    overloads: [plain([arrayOf(STRING), STRING, STRING], STRING, join, { required: 2 })],
  },
  {
    syntax: 'MAP_KEYS(map)',
    summary: 'The keys, as an array.',
    examples: { "MAP_KEYS(MAP['a', 1])": '[a]' },
    overloads: [
      plain(
        [anyMap],
        ([map]) => arrayOf(entryTypes(map.type).key),
        (map: Entries) => [...map.keys()],
      ),
    ],
  },
  {
    syntax: 'MAP_VALUES(map)',
    summary: 'The values, as an array.',
    examples: { "MAP_VALUES(MAP['a', 1])": '[1]' },
    overloads: [
      plain(
        [anyMap],
        ([map]) => arrayOf(entryTypes(map.type).value),
        (map: Entries) => [...map.values()],
      ),
    ],
  },
  {
    syntax: 'MAP_ENTRIES(map)',
    summary: 'The entries, as an array of rows with the fields `key` and `value`.',
    examples: { "MAP_ENTRIES(MAP['a', 1])[1].`key`": 'a' },
    overloads: [plain([anyMap], entriesType, (map: Entries) => [...map])],
  },
  {
    syntax: 'MAP_FROM_ARRAYS(keys, values)',
    summary: 'A map from two arrays of the same length.',
    examples: { "MAP_FROM_ARRAYS(ARRAY['a', 'b'], ARRAY[1, 2])": '{a=1, b=2}' },
    overloads: [
      plain(
        [anyArray, anyArray],
        ([keys, values]) => ({ kind: 'map', key: elementType(keys.type), value: elementType(values.type) }),
        zip,
      ),
    ],
  },
  {
    syntax: 'MAP_UNION(map, …)',
    summary: 'The entries of all the maps. Of two equal keys the later one wins.',
    examples: { "MAP_UNION(MAP['a', 1], MAP['a', 2, 'b', 3])": '{a=2, b=3}' },
    overloads: [
      {
        ...plain([anyMap], commonTypeOf, (...maps: Entries[]) => new Map(maps.flatMap((map) => [...map])), {
          variadic: true,
        }),
        unify: allAlike,
      },
    ],
  },
]);
