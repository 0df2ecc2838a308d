import type { DataType } from './data-type.js';
import type { Row, Value } from './value.js';

/** A typed expression as plain data. Implicit casts are already calls, so arguments have the types that a call needs. */
export type Expression = Literal | ColumnReference | Call;

export interface Literal {
  readonly kind: 'literal';
  readonly type: DataType;
  readonly value: Value;
}

export interface ColumnReference {
  readonly kind: 'column';
  readonly type: DataType;
  readonly index: number;
  readonly name: string;
}

/** A function, an operator or a cast. A keyword argument, such as EXTRACT's unit, is an upper-case string literal. */
export interface Call {
  readonly kind: 'call';
  readonly type: DataType;
  readonly name: string;
  readonly args: readonly Expression[];
}

export type AggregateName =
  | 'COUNT'
  | 'SUM'
  | 'MIN'
  | 'MAX'
  | 'AVG'
  | 'FIRST_VALUE'
  | 'LAST_VALUE'
  | 'VAR_POP'
  | 'VAR_SAMP'
  | 'STDDEV_POP'
  | 'STDDEV_SAMP'
  | 'APPROX_COUNT_DISTINCT'
  | 'APPROX_PERCENTILE';

export interface AggregateCall {
  readonly name: AggregateName;
  /** The result's type, which also decides how an average is cut and where a sum overflows. */
  readonly type: DataType;
  /** Absent for COUNT(*). */
  readonly argument?: Expression;
  readonly distinct: boolean;
  readonly filter?: Expression;
  /** APPROX_PERCENTILE's rank, from 0 to 1. */
  readonly fraction?: number;
  /** Set on one that only holds the place of an aggregate that an edit has removed. It has no result. */
  readonly isDropped?: boolean;
}

export type Dialect = 'flink' | 'blink';

/** What an expression can read beside its row. */
export interface EvaluationContext {
  /** The clock, in epoch milliseconds. */
  now: number;
  /** What CURRENT_WATERMARK returns; -Infinity, which reads as NULL, before the first record. */
  watermark: number;
}

/** Throws a BadValueError when the row makes the expression fail. */
export type Evaluator = (row: Row, context: EvaluationContext) => Value;
