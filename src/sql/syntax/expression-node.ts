import type { DataType } from '../../expressions/data-type.js';
import type { Place } from '../../support/errors.js';

/** An expression as it was written, before its names and types are known. */
export type ExpressionNode = ConstantNode | TemporalNode | IntervalNode | NameNode | FieldNode | CastNode | CallNode;

interface Node {
  readonly place: Place;
}

export interface ConstantNode extends Node {
  readonly kind: 'null' | 'boolean' | 'number' | 'string' | 'double-quoted' | 'bytes';
  /** TRUE or FALSE, a number with its sign, a string's content, or hexadecimal digits. */
  readonly text: string;
}

export interface TemporalNode extends Node {
  readonly kind: 'temporal';
  readonly keyword: 'DATE' | 'TIME' | 'TIMESTAMP' | 'TIMESTAMP_LTZ';
  readonly text: string;
}

/** The units of `INTERVAL '1 02' DAY(3) TO HOUR`, in upper case and singular. */
export interface IntervalUnits {
  readonly from: string;
  readonly to?: string;
  readonly precision?: number;
  readonly fractionPrecision?: number;
}

export interface IntervalNode extends Node {
  readonly kind: 'interval';
  readonly text: string;
  readonly units: IntervalUnits;
}

/** `amount`, `orders.amount` or `orders.address.city`: only a scope can tell tables from columns and fields. */
export interface NameNode extends Node {
  readonly kind: 'name';
  readonly parts: readonly string[];
}

/** A field of something other than a name, as in `items[1].price`. */
export interface FieldNode extends Node {
  readonly kind: 'field';
  readonly operand: ExpressionNode;
  readonly name: string;
}

export interface CastNode extends Node {
  readonly kind: 'cast';
  readonly name: 'CAST' | 'TRY_CAST';
  readonly operand: ExpressionNode;
  readonly type: DataType;
}

/** A function, an aggregate, an operator (`=`, `AND`, `IS NULL`) or a special form such as CASE. */
export interface CallNode extends Node {
  readonly kind: 'call';
  /** Upper case. */
  readonly name: string;
  /** Empty for `COUNT(*)`. AND and OR take all the operands of a chain. */
  readonly args: readonly ExpressionNode[];
  readonly distinct?: boolean;
  readonly filter?: ExpressionNode;
  readonly over?: OverClause;
}

export interface OverClause {
  readonly partitionBy: readonly ExpressionNode[];
  readonly orderBy: readonly OrderNode[];
}

export interface OrderNode {
  readonly expression: ExpressionNode;
  readonly descending: boolean;
  /** Absent unless NULLS FIRST or NULLS LAST was written. */
  readonly nullsFirst?: boolean;
}

export function callNode(name: string, args: readonly ExpressionNode[], place: Place): CallNode {
  return { kind: 'call', name, args, place };
}

/** A keyword argument, such as EXTRACT's unit, travels as a string. */
export function keywordNode(keyword: string, place: Place): ConstantNode {
  return { kind: 'string', text: keyword, place };
}

export function childrenOf(node: ExpressionNode): readonly ExpressionNode[] {
  if (node.kind === 'field' || node.kind === 'cast') return [node.operand];
  if (node.kind !== 'call') return [];
  const { args, filter, over } = node;
  const windowKeys = over === undefined ? [] : [...over.partitionBy, ...over.orderBy.map((key) => key.expression)];
  return [...args, ...(filter === undefined ? [] : [filter]), ...windowKeys];
}

/** Whether `test` holds for the node or for any part of it. */
export function someNode(node: ExpressionNode, test: (part: ExpressionNode) => boolean): boolean {
  return test(node) || childrenOf(node).some((child) => someNode(child, test));
}
