import { STRING, type Field } from '../expressions/data-type.js';
import type { Environment } from '../expressions/function-definition.js';
import { typeName } from '../expressions/type-name.js';
import { valueTextOf } from '../expressions/value-text.js';
import type { Row } from '../expressions/value.js';
import type { SourceColumn } from '../plan/nodes/source-plan.js';
import type { Relation } from './planner/relation.js';
import type { ColumnNode, TableNode } from './syntax/statement-node.js';

/** What a statement shows at once. Each cell is its value as CAST to STRING gives it. */
export interface Printout {
  readonly kind: 'description' | 'result';
  readonly columns: readonly Field[];
  readonly rows: readonly (readonly (string | null)[])[];
}

const descriptionColumns = ['Column Name', 'Data Type', 'Nullable', 'Extras'].map((name) => ({ name, type: STRING }));

export function resultOf(columns: readonly Field[], rows: readonly Row[], environment: Environment): Printout {
  const spellers = columns.map(({ type }) => valueTextOf(type, environment));
  const cells = rows.map((row) => row.map((value, index) => (value === null ? null : spellers[index](value))));
  return { kind: 'result', columns, rows: cells };
}

export function describeRelation({ columns }: Relation): Printout {
  const rows = columns.map(({ name, type, notNull }) => [name, typeName(type), notNull ? 'NOT NULL' : 'NULL', '']);
  return { kind: 'description', columns: descriptionColumns, rows };
}

export function describeTable(table: TableNode, columns: readonly SourceColumn[]): Printout {
  const rows = columns.map(({ name, type, notNull }, index) => {
    const isKey = table.primaryKey?.some(({ text }) => text === name);
    const watermark = table.watermark?.column.text === name && `WATERMARK AS ${table.watermark.text}`;
    const extras = [originOf(table.columns[index]), isKey && 'PRIMARY KEY', watermark].filter(Boolean);
    return [name, typeName(type), notNull || isKey ? 'NOT NULL' : 'NULL', extras.join(', ').replace(/\s+/g, ' ')];
  });
  return { kind: 'description', columns: descriptionColumns, rows };
}

function originOf(column: ColumnNode): string | undefined {
  if (column.kind === 'computed') return `AS ${column.text}`;
  return column.metadata && `METADATA FROM '${column.metadata}'${column.virtual ? ' VIRTUAL' : ''}`;
}

export function asTable({ columns, rows }: Printout): string {
  const lines = [columns.map(({ name }) => name), ...rows.map((row) => row.map((cell) => cell ?? 'NULL'))];
  const widths = columns.map((_, index) => lines.reduce((width, cells) => Math.max(width, cells[index].length), 0));
  const rule = `+${widths.map((width) => '-'.repeat(width + 2)).join('+')}+`;
  const [header, ...body] = lines.map((cells) => `| ${cells.map((cell, i) => cell.padEnd(widths[i])).join(' | ')} |`);
  return [rule, header, rule, ...body, rule].join('\n');
}

/** One JSON object a row, like the rows of a SELECT that reads a table. */
export function asJsonLines({ columns, rows }: Printout): string[] {
  const spell = (cell: string | null, { type }: Field): string => {
    if (cell === null) return 'null';
    if (type.kind === 'boolean') return cell.toLowerCase();
    return /int$|decimal|float|double/.test(type.kind) && /^-?\d/.test(cell) ? cell : JSON.stringify(cell);
  };
  return rows.map(
    (row) => `{${columns.map((column, i) => `${JSON.stringify(column.name)}:${spell(row[i], column)}`).join(',')}}`,
  );
}
