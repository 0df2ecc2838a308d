/** Where each column of a stream came from. */
import type { Field } from '../expressions/data-type.js';
import type { Expression } from '../expressions/expression.js';
import { columnsReadBy, mapColumns, referencesTo } from '../expressions/rewrite.js';
import { resultColumn, zoneGroupOf, type WindowQuery } from './nodes/query-plan.js';
import type { SourcePlan } from './nodes/source-plan.js';

export interface ColumnOrigin {
  /** Every column that went into it on the way, by its name there. */
  readonly madeFrom: readonly string[];
  /** How it is made from the row that its lineage starts with. Absent unless it is a constant or reads one column. */
  readonly expression?: Expression;
  /** The index of that column. */
  readonly column?: number;
}

/** One way by which rows come from a source's records, or from a window's results, into a stream. */
export interface Lineage {
  /** The name of that source or query. */
  readonly name: string;
  readonly source?: SourcePlan;
  /** Its rows start as `aggregationColumns`. */
  readonly aggregation?: WindowQuery;
  /** Whether the time that travels with the rows is LTZ or NTZ. Absent when they have none. */
  readonly time?: 'instant' | 'wall-clock';
  /** Whether rows that come this way can be written again or withdrawn. */
  readonly updates: boolean;
  readonly columns: readonly ColumnOrigin[];
}

/** The origins of the row that a lineage starts with. */
export function firstOrigins(columns: readonly Field[]): ColumnOrigin[] {
  return referencesTo(columns).map((expression, column) => ({ madeFrom: [expression.name], expression, column }));
}

/** The origin of an expression over a row of these columns. */
export function originOf(expression: Expression, columns: readonly ColumnOrigin[]): ColumnOrigin {
  const read = columnsReadBy(expression).map((index) => columns[index]);
  const madeFrom = [...new Set(read.flatMap((origin) => origin.madeFrom))];
  if (read.length === 0) return { madeFrom, expression };
  const [{ expression: inner, column }] = read;
  if (read.length > 1 || inner === undefined) return { madeFrom };
  return { madeFrom, expression: mapColumns(expression, () => inner), column };
}

/** The lineage after `expressions`, which read its columns and then those that a query has `added`. */
export function projected(lineage: Lineage, expressions: readonly Expression[], added: readonly Field[] = []): Lineage {
  const row = [...lineage.columns, ...added.map(({ name }) => ({ madeFrom: [name] }))];
  return { ...lineage, columns: expressions.map((expression) => originOf(expression, row)) };
}

/** Whether it is that column of the row that its lineage starts with, passed on unchanged. */
export function isCopyOf({ expression }: ColumnOrigin, column: number | undefined): boolean {
  return expression?.kind === 'column' && expression.index === column;
}

/** Whether it is the column that names the zone of the lineage's windows. */
export function isWindowZone({ aggregation }: Lineage, origin: ColumnOrigin): boolean {
  const group = aggregation === undefined ? -1 : zoneGroupOf(aggregation);
  return group >= 0 && isCopyOf(origin, resultColumn.firstGroup + group);
}
