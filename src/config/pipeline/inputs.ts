import { castTo, commonType } from '../../expressions/calls.js';
import type { DataType, Field } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import { referencesTo } from '../../expressions/rewrite.js';
import { sameType, typeName } from '../../expressions/type-name.js';
import type { Producer, QueryInput } from '../../plan/nodes/query-plan.js';
import { quote } from '../../support/errors.js';
import { unknownRelation, type Job, type Relation } from './job.js';

export interface Input extends Producer {
  readonly relation: Relation;
}

/** Only numbers, strings and precisions widen by themselves: any other conversion would hide a mistake. */
function sharedType(a: DataType, b: DataType): DataType | undefined {
  const numbers = ['tinyint', 'smallint', 'int', 'bigint', 'decimal', 'float', 'double'];
  return a.kind === b.kind || (numbers.includes(a.kind) && numbers.includes(b.kind)) ? commonType([a, b]) : undefined;
}

/** The column's type across all inputs, or the reason that it has none. */
function typeAcross(name: string, inputs: readonly Input[]): DataType | string {
  let type: DataType | undefined;
  for (const input of inputs) {
    const own = input.relation.fields.find((field) => field.name === name)?.type;
    if (own === undefined) return `the column ${quote(name)} must be in every input, but ${quote(input.name)} lacks it`;
    const shared = type === undefined ? own : sharedType(type, own);
    if (shared === undefined) {
      return `the column ${quote(name)} is ${typeName(type ?? own)} in ${quote(inputs[0].name)} but ${typeName(own)} in ${quote(input.name)}; declare one type`;
    }
    type = shared;
  }
  return type as DataType;
}

/** Lines several inputs up by column name. A column that they do not share is refused only where it is used. */
export function mergeInputs(inputs: readonly Input[], job: Job): { relation: Relation; inputs: QueryInput[] } {
  if (inputs.length === 0 || inputs.some(({ relation }) => relation.isUnknown))
    return { relation: unknownRelation, inputs: [] };
  if (inputs.length === 1)
    return { relation: inputs[0].relation, inputs: [{ from: inputs[0].from, name: inputs[0].name }] };

  const fields: Field[] = [];
  const unusable = new Map(inputs.flatMap(({ relation }) => [...relation.unusable]));
  for (const name of new Set(inputs.flatMap(({ relation }) => relation.fields.map((field) => field.name)))) {
    if (unusable.has(name)) continue;
    const type = typeAcross(name, inputs);
    if (typeof type === 'string') unusable.set(name, type);
    else fields.push({ name, type });
  }
  const planOf = ({ from, name, relation: { fields: own } }: Input): QueryInput => {
    const isSame =
      own.length === fields.length &&
      own.every((field, index) => field.name === fields[index].name && sameType(field.type, fields[index].type));
    if (isSame) return { from, name };
    const byName = new Map(referencesTo(own).map((column) => [column.name, column]));
    const columns = fields.map((field) => castTo(byName.get(field.name) as Expression, field.type, job.environment));
    return { from, name, columns };
  };
  return { relation: { fields, unusable }, inputs: inputs.map(planOf) };
}
