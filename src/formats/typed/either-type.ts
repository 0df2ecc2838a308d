import { BIGINT, DOUBLE, STRING, type DataType, type Field } from '../../expressions/data-type.js';
import { sameType } from '../../expressions/type-name.js';
import { integerWidthOf } from './to-column.js';

function mergedFields(fields: readonly Field[]): Field[] {
  return [...new Set(fields.map(({ name }) => name))].flatMap((name) => {
    const type = eitherType(fields.filter((field) => field.name === name).map((field) => field.type));
    return type === undefined ? [] : [{ name, type }];
  });
}

/** The column type for a value that may be of any of these types. Of unlike types it is STRING, which takes parts as JSON. */
export function eitherType(choices: readonly (DataType | undefined)[]): DataType | undefined {
  if (choices.length === 0 || choices.includes(undefined)) return undefined;
  const types = choices as readonly DataType[];
  if (types.every((type) => sameType(type, types[0]))) return types[0];
  if (types.every((type) => type.kind === 'row'))
    return { kind: 'row', fields: mergedFields(types.flatMap((type) => type.fields)) };
  const others = types.filter((type) => integerWidthOf(type) === undefined);
  if (others.length === 0) return BIGINT;
  return others.every(({ kind }) => kind === 'float' || kind === 'double') ? DOUBLE : STRING;
}
