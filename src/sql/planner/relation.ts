import type { Expression } from '../../expressions/expression.js';
import { referencesTo, substitute } from '../../expressions/rewrite.js';
import type { Aggregation, Grouping, RankingOrder } from '../../plan/build/queries.js';
import type { Lookup } from '../../plan/nodes/lookup.js';
import type { DeduplicateQuery, NamedExpression, UnnestQuery } from '../../plan/nodes/query-plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import type { Place } from '../../support/errors.js';
import type { QualifiedField } from '../bind/column-scope.js';
import type { OptionNode } from '../syntax/query-node.js';

/**
 * What a table, a view or a query stands for: one branch for each part of a UNION ALL. Filters and projections only
 * change a branch, so any number of views costs nothing at run time. What needs a query of its own is an operation.
 */
export interface Relation {
  readonly columns: readonly RelationColumn[];
  readonly branches: readonly Branch[];
  /** How many queries lie on top of each other here. */
  readonly depth: number;
}

interface RelationColumn extends QualifiedField {
  readonly notNull?: boolean;
}

/** The conditions and the values read the operation's columns. */
export interface Branch {
  readonly operation: Operation;
  readonly conditions: readonly Expression[];
  readonly values: readonly Expression[];
}

/** What a column means to a window. It is kept for as long as the column is selected as it is. */
export type Role = 'event-time' | 'processing-time' | 'window-start' | 'window-end';

export interface OperationColumn extends RelationColumn {
  readonly role?: Role;
}

interface OperationBase {
  readonly place: Place;
  readonly columns: readonly OperationColumn[];
  /** How many operations there would be below this one if none were shared. */
  readonly weight: number;
}

export interface SourceOperation extends OperationBase {
  readonly kind: 'source';
  readonly source: SourcePlan;
  /** Set for the one row that a SELECT without FROM reads. */
  readonly isSingleRow?: boolean;
  readonly rejectInto?: OptionNode;
  readonly lateInto?: OptionNode;
  /** The indexes of its PRIMARY KEY's columns. */
  readonly primaryKey?: readonly number[];
  /** Its `lookup.*` options, which only a join reads. */
  readonly lookupOptions: readonly OptionNode[];
}

/** Works its input's values out once, where copying them into the next query would be wrong or costly. */
interface RowsOperation extends OperationBase {
  readonly kind: 'rows';
  readonly input: Relation;
}

/** A window function: the input's columns, then the window's bounds. A zone column is one of the input's. */
export interface WindowedOperation
  extends OperationBase, Pick<Aggregation, 'window' | 'emitEvery' | 'allowedLateness'> {
  readonly kind: 'windowed';
  readonly input: Relation;
  readonly lateInto?: OptionNode;
  /** A session's PARTITION BY. Absent in the GROUP BY form, where the groups say the same. */
  readonly partitionBy?: readonly Expression[];
}

/** Its columns are `aggregationColumns`, and its expressions read the input. */
export interface AggregateOperation extends OperationBase, Omit<Aggregation, 'lateInto'> {
  readonly kind: 'aggregate';
  readonly input: Relation;
  readonly lateInto?: OptionNode;
  readonly conditions: readonly Expression[];
}

/** An aggregation with no window. Its columns are `aggregationColumns`, and its expressions read the input. */
export interface GroupOperation extends OperationBase, Omit<Grouping, 'lateInto'> {
  readonly kind: 'group';
  readonly input: Relation;
}

/** The input's columns, then the rank. A condition on the rank, met later, gives the limit. */
export interface TopOperation extends OperationBase, RankingOrder {
  readonly kind: 'top';
  readonly input: Relation;
}

/** ROW_NUMBER() that puts each key's newest row first: the input's columns, then the rank. Only a join can read it. */
export interface LastRowOperation extends OperationBase {
  readonly kind: 'last-row';
  readonly input: Relation;
  readonly partitionBy: readonly Expression[];
  readonly time: 'event-time' | 'processing-time';
}

interface JoinBase extends OperationBase {
  readonly input: Relation;
  /** What the FROM calls the joined part. */
  readonly name: string;
}

/** The input's columns, then the table's row. */
interface LookupOperation extends JoinBase {
  readonly kind: 'lookup';
  readonly table: TablePlan;
  readonly lookup: Lookup;
}

/** The input's columns, then the element and, if it is asked for, its position. */
interface UnnestOperation extends JoinBase, Pick<UnnestQuery, 'collection' | 'condition' | 'keepsEmpty'> {
  readonly kind: 'unnest';
}

/** Its input is one declared table, whose columns it has. */
interface DeduplicateOperation extends OperationBase, Pick<DeduplicateQuery, 'key' | 'within'> {
  readonly kind: 'deduplicate';
  readonly input: Relation;
}

/** Those that pass rows on, and so become one query that all their readers share. */
export type StepOperation = LookupOperation | UnnestOperation | DeduplicateOperation;

export type Operation =
  | SourceOperation
  | RowsOperation
  | StepOperation
  | WindowedOperation
  | AggregateOperation
  | GroupOperation
  | TopOperation
  | LastRowOperation;

export function isStep(operation: Operation): operation is StepOperation {
  return operation.kind === 'lookup' || operation.kind === 'unnest' || operation.kind === 'deduplicate';
}

export function relationOf(operation: Operation): Relation {
  return {
    columns: operation.columns.map(({ name, type, notNull }) => ({ name, type, notNull })),
    branches: [{ operation, conditions: [], values: referencesTo(operation.columns) }],
    depth: operation.kind === 'source' ? 0 : operation.input.depth,
  };
}

/** Whether its rows can be replaced or removed, with no window to make them final. */
export function hasChangingRows({ branches }: Relation): boolean {
  return branches.some(({ operation }) => {
    if (operation.kind === 'source') return operation.source.changes !== undefined;
    return operation.kind === 'group' || (operation.kind !== 'aggregate' && hasChangingRows(operation.input));
  });
}

export function weightOf(relation: Relation): number {
  return relation.branches.reduce((total, { operation }) => total + 1 + operation.weight, 0);
}

/** The parts of a condition that AND joins. */
function conjunctsOf(condition: Expression): Expression[] {
  return condition.kind === 'call' && condition.name === 'AND' ? condition.args.flatMap(conjunctsOf) : [condition];
}

export function filter(relation: Relation, condition: Expression | undefined): Relation {
  if (condition === undefined) return relation;
  const branches = relation.branches.map((branch) => ({
    ...branch,
    conditions: [...branch.conditions, ...conjunctsOf(substitute(condition, branch.values))],
  }));
  return { ...relation, branches };
}

export interface Projection extends NamedExpression, Pick<RelationColumn, 'notNull' | 'table'> {}

/** Selects each column as it is. */
export function projectionsOf({ columns }: Relation): Projection[] {
  return referencesTo(columns).map((expression, index) => ({ ...columns[index], expression }));
}

/** The relation as the part of a FROM that is called `table`. */
export function qualified(relation: Relation, table: string): Relation {
  return { ...relation, columns: relation.columns.map((column) => ({ ...column, table })) };
}

export function project(relation: Relation, projections: readonly Projection[]): Relation {
  return {
    columns: projections.map(({ name, expression, notNull, table }) => ({
      name,
      type: expression.type,
      notNull,
      table,
    })),
    branches: relation.branches.map((branch) => ({
      ...branch,
      values: projections.map(({ expression }) => substitute(expression, branch.values)),
    })),
    depth: relation.depth,
  };
}

export function isProcessingTime(expression: Expression): boolean {
  return expression.kind === 'call' && expression.name === 'PROCTIME';
}

/** The role that an expression over the relation's columns has in every branch. */
export function roleOf(relation: Relation, expression: Expression): Role | undefined {
  if (isProcessingTime(expression)) return 'processing-time';
  if (expression.kind !== 'column') return undefined;
  const [first, ...others] = relation.branches.map(({ operation, values }) => {
    const value = values[expression.index];
    if (isProcessingTime(value)) return 'processing-time';
    return value.kind === 'column' ? operation.columns[value.index].role : undefined;
  });
  return others.every((role) => role === first) ? first : undefined;
}

export function columnsWithRoles(relation: Relation): OperationColumn[] {
  const references = referencesTo(relation.columns);
  return relation.columns.map((column, index) => ({ ...column, role: roleOf(relation, references[index]) }));
}
