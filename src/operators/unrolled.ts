/**
 * Loops over a query's columns and aggregates, written out. In a loop one call meets every kind of callee, and the
 * engine can inline none of them; written out, each call meets one. Only indexes and our own names enter the source text.
 */
import type { EvaluationContext } from '../expressions/expression.js';
import { columnIndexOf, constantValueOf } from '../expressions/leaves.js';
import type { Row } from '../expressions/value.js';
import type { Selection, Vector } from '../expressions/vector.js';
import type { Accumulator } from './aggregates/accumulator.js';
import type { Operand } from './operand.js';
import type { RowContext } from './operator.js';

export type RowEvaluator = (row: Row, context: EvaluationContext, output: Row) => void;
export type RowAdder = (at: number, operands: Row, first: number, context: RowContext) => void;
export type RowLoader = (record: number, row: Row) => void;
export type BlockAdder = (ats: Int32Array, operands: readonly Vector[], first: number, selection: Selection) => void;

function unroll<Loop>(items: readonly unknown[], parameters: string, statementAt: (index: number) => string): Loop {
  const constants = items.map((_, index) => `const item${index} = items[${index}];`);
  const statements = items.map((_, index) => statementAt(index));
  const source = `'use strict'; ${constants.join(' ')} return (${parameters}) => { ${statements.join(' ')} };`;
  return new Function('items', source)(items) as Loop;
}

/** Puts each operand's value in its place in `output`. */
export function evaluateAll(operands: readonly Operand[]): RowEvaluator {
  const evaluators = operands.map(({ evaluate }) => evaluate);
  const constants = evaluators.map(constantValueOf);
  const sourceOf = (i: number): string => {
    const column = columnIndexOf(evaluators[i]);
    if (column !== undefined) return `row[${column}]`;
    return constants[i] === undefined ? `item${i}(row, context)` : `item${i}`;
  };
  const items = evaluators.map((evaluate, i) => (constants[i] === undefined ? evaluate : constants[i]));
  return unroll(items, 'row, context, output', (i) => `output[${i}] = ${sourceOf(i)};`);
}

/** Gives each accumulator its argument, unless that is NULL. */
export function addToAll(
  accumulators: readonly Accumulator[],
  offsets: readonly number[],
  method: 'add' | 'retract' = 'add',
): RowAdder {
  return unroll(
    accumulators,
    'at, operands, first, context',
    (i) =>
      `const value${i} = operands[first + ${i}]; if (value${i} !== null) item${i}.${method}(at + ${offsets[i]}, value${i}, context);`,
  );
}

/** As `addToAll`, for each selected record. None of the accumulators may read the context. */
export function addBlockToAll(accumulators: readonly Accumulator[], offsets: readonly number[]): BlockAdder {
  return unroll(
    accumulators,
    'ats, operands, first, selection',
    (i) => `
      const vector${i} = operands[first + ${i}];
      if (item${i}.addNumbers !== undefined && vector${i}.numbers !== undefined) {
        item${i}.addNumbers(ats, ${offsets[i]}, vector${i}.numbers, selection);
      } else for (let next = 0, { records, count } = selection; next < count; next++) {
        const value = vector${i}.at(records[next]);
        if (value !== null) item${i}.add(ats[next] + ${offsets[i]}, value);
      }`,
  );
}

/** Puts one record's values of some columns in their places in a row. */
export function loadRow(vectorOf: (column: number) => Vector, columns: readonly number[]): RowLoader {
  return unroll(columns.map(vectorOf), 'record, row', (i) => `row[${columns[i]}] = item${i}.at(record);`);
}
