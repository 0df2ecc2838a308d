import type { Field } from './data-type.js';
import type { ColumnReference, Expression } from './expression.js';

/** The expression with each column replaced by what `replace` gives for it. */
export function mapColumns(expression: Expression, replace: (column: ColumnReference) => Expression): Expression {
  if (expression.kind === 'literal') return expression;
  if (expression.kind === 'column') return replace(expression);
  return { ...expression, args: expression.args.map((argument) => mapColumns(argument, replace)) };
}

/** Whether `test` holds for the expression or for any part of it. */
export function someExpression(expression: Expression, test: (part: Expression) => boolean): boolean {
  if (test(expression)) return true;
  return expression.kind === 'call' && expression.args.some((argument) => someExpression(argument, test));
}

/** The indexes of the columns that the expression reads. */
export function columnsReadBy(expression: Expression): number[] {
  if (expression.kind === 'literal') return [];
  return expression.kind === 'column' ? [expression.index] : [...new Set(expression.args.flatMap(columnsReadBy))];
}

/** The expression over another row, from which `values` make its columns. */
export function substitute(expression: Expression, values: readonly Expression[]): Expression {
  return mapColumns(expression, ({ index }) => values[index]);
}

export function referencesTo(columns: readonly Field[]): ColumnReference[] {
  return columns.map(({ name, type }, index) => ({ kind: 'column', name, type, index }));
}
