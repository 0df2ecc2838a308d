import type { DataType, Field } from '../../expressions/data-type.js';
import type { OnLeftOut } from '../registry/language.js';

/** The fields that have a type. Each of the others is reported, at whatever depth it is. */
export function typedFields<Declared extends { readonly name: string }>(
  fields: readonly Declared[],
  typeOf: (field: Declared, onLeftOut: OnLeftOut) => DataType | undefined,
  onLeftOut: OnLeftOut | undefined,
): Field[] {
  return fields.flatMap((field) => {
    const { name } = field;
    const leftOutInside: (readonly string[])[] = [];
    const type = typeOf(field, (path) => leftOutInside.push(path));
    for (const path of type === undefined ? [[]] : leftOutInside) onLeftOut?.([name, ...path]);
    return type === undefined ? [] : [{ name, type }];
  });
}
