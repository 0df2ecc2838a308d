import type { DataType } from '../../expressions/data-type.js';
import type { Place } from '../../support/errors.js';
import type { ExpressionNode } from './expression-node.js';
import type { Name, NamedQuery, OptionNode, QueryNode, TableReference } from './query-node.js';

export type Statement =
  | { readonly kind: 'set'; readonly option: OptionNode }
  | { readonly kind: 'reset'; readonly key?: string }
  | CreateTable
  | CreateView
  | { readonly kind: 'create-function'; readonly name: Name; readonly module: Name }
  | { readonly kind: 'drop'; readonly name: Name; readonly ifExists: boolean }
  | { readonly kind: 'describe'; readonly name: Name }
  | Insert
  | { readonly kind: 'query'; readonly query: QueryNode };

/** What CREATE does about a name that is taken. */
export type OnExisting = 'fail' | 'keep' | 'replace';

export interface CreateTable extends TableNode {
  readonly kind: 'create-table';
  readonly onExisting: OnExisting;
  readonly like?: LikeClause;
  readonly query?: QueryNode;
}

export interface TableNode {
  readonly name: Name;
  readonly columns: readonly ColumnNode[];
  readonly watermark?: WatermarkNode;
  readonly primaryKey?: readonly Name[];
  readonly options: readonly OptionNode[];
}

export interface StoredColumnNode {
  readonly kind: 'stored';
  readonly name: Name;
  readonly type: DataType;
  readonly notNull: boolean;
  /** The metadata key, for a column that is not part of the record's value. */
  readonly metadata?: string;
  /** A virtual column is read and never written. */
  readonly virtual: boolean;
}

interface ComputedColumnNode {
  readonly kind: 'computed';
  readonly name: Name;
  readonly expression: ExpressionNode;
  readonly text: string;
}

export type ColumnNode = StoredColumnNode | ComputedColumnNode;

export interface WatermarkNode {
  readonly column: Name;
  readonly expression: ExpressionNode;
  readonly text: string;
}

export const likeFeatures = ['CONSTRAINTS', 'GENERATED', 'METADATA', 'OPTIONS', 'WATERMARKS'] as const;
export type LikeFeature = (typeof likeFeatures)[number];

export interface LikeClause {
  readonly table: Name;
  readonly strategies: Readonly<Record<LikeFeature, 'INCLUDING' | 'EXCLUDING' | 'OVERWRITING'>>;
}

interface CreateView extends NamedQuery {
  readonly kind: 'create-view';
  readonly onExisting: OnExisting;
}

export interface Insert {
  readonly kind: 'insert';
  readonly place: Place;
  readonly table: TableReference;
  readonly columnNames?: readonly Name[];
  readonly query: QueryNode;
}
