import { castTo } from '../../expressions/calls.js';
import type { DataType, Field } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { referencesTo } from '../../expressions/rewrite.js';
import { typeName } from '../../expressions/type-name.js';
import { PipelineError, quote, type Place } from '../../support/errors.js';
import { counted } from '../../support/wording.js';
import { placed } from '../bind/binder.js';
import type { Name } from '../syntax/query-node.js';
import { indexOfColumn, refuseRepeated } from '../tables/columns.js';
import { project, type Relation } from './relation.js';

const integers = ['tinyint', 'smallint', 'int', 'bigint'];
const numbers = [...integers, 'decimal', 'float', 'double'];
const timestamps = ['timestamp', 'timestamp-ltz'];

/** Whether INSERT may convert without being asked. As in Flink, no integer is narrowed and no number becomes text. */
function isAssignable(from: DataType, to: DataType): boolean {
  if (from.kind === 'null') return true;
  if (from.kind === 'array' && to.kind === 'array') return isAssignable(from.element, to.element);
  if (from.kind === 'map' && to.kind === 'map')
    return isAssignable(from.key, to.key) && isAssignable(from.value, to.value);
  if (from.kind === 'row' && to.kind === 'row') {
    const { fields } = to;
    return (
      from.fields.length === fields.length && from.fields.every(({ type }, i) => isAssignable(type, fields[i].type))
    );
  }
  if (from.kind === to.kind) return true;
  if (timestamps.includes(from.kind)) return [...timestamps, 'date', 'time'].includes(to.kind);
  if (from.kind === 'date') return timestamps.includes(to.kind);
  if (!numbers.includes(from.kind)) return false;
  return to.kind === 'decimal' || numbers.indexOf(to.kind) > numbers.indexOf(from.kind);
}

interface TargetColumn extends Field {
  readonly notNull?: boolean;
}

interface InsertTarget {
  readonly table: string;
  readonly place: Place;
  readonly columns: readonly TargetColumn[];
  /** The columns that the query fills, if not all of them in order. The others are NULL. */
  readonly columnNames?: readonly Name[];
}

/** The query's rows with the names and the types of the table's columns. */
export function assign(query: Relation, target: InsertTarget, environment: Environment): Relation {
  const { table, place, columns, columnNames } = target;
  refuseRepeated(columnNames ?? []);
  const filled = columnNames?.map((name) => indexOfColumn(columns, name)) ?? [...columns.keys()];
  if (filled.length !== query.columns.length) {
    const names = filled.map((index) => columns[index].name).join(', ');
    const takes = `${counted(filled.length, 'column')} (${names})`;
    throw new PipelineError(`table ${quote(table)} takes ${takes}, but the query gives ${query.columns.length}`, place);
  }
  const references = referencesTo(query.columns);
  const valueOf = ({ name, type, notNull }: TargetColumn, index: number): Expression => {
    const value = references[filled.indexOf(index)];
    if (value === undefined && notNull === true) {
      throw new PipelineError(
        `the column ${quote(name)} of table ${quote(table)} is NOT NULL, so it cannot be left out`,
        place,
      );
    }
    if (value === undefined) return { kind: 'literal', type, value: null };
    if (!isAssignable(value.type, type)) {
      const types = `is ${typeName(type)}, but the query gives it ${quote(value.name)}, which is ${typeName(value.type)}`;
      throw new PipelineError(`the column ${quote(name)} of table ${quote(table)} ${types}; add a CAST`, place);
    }
    // Flink neither cuts nor pads text on the way into a table.
    return type.kind === 'string' && value.type.kind === 'string'
      ? value
      : placed(place, () => castTo(value, type, environment));
  };
  return project(
    query,
    columns.map((column, index) => ({ name: column.name, expression: valueOf(column, index) })),
  );
}
