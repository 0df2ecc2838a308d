/** CURRENT_WATERMARK ignores its argument and gives the record's watermark, so any other use would mislead. */
import type { Expression } from '../../expressions/expression.js';
import { someExpression } from '../../expressions/rewrite.js';
import { quote } from '../../support/errors.js';
import type { Plan } from '../plan.js';
import { expressionsOf, type Expressions } from '../query-expressions.js';
import type { QueryInput, QueryPlan } from '../query-plan.js';
import type { SourcePlan } from '../source-plan.js';
import type { Findings } from './findings.js';

type ColumnTest = (index: number) => boolean;

const rule = "CURRENT_WATERMARK takes a source's event time column, unchanged, and cannot be used on window results";

const isColumn = (expression: Expression, test: ColumnTest): boolean =>
  expression.kind === 'column' && test(expression.index);

function misuses(expressions: Expressions, isEventTime: ColumnTest): boolean {
  const isMisuse = (part: Expression): boolean =>
    part.kind === 'call' && part.name === 'CURRENT_WATERMARK' && !isColumn(part.args[0], isEventTime);
  return expressions.some((expression) => expression !== undefined && someExpression(expression, isMisuse));
}

/** Tests the columns that an input gives, before its `columns` are applied. */
function eventTimeFrom(plan: Plan, { from, name }: QueryInput): ColumnTest {
  const source = from === 'source' ? plan.sources.find((each) => each.name === name) : undefined;
  if (source !== undefined) return (index) => index === source.eventTime?.column;
  const query = from === 'query' ? plan.queries.find((each) => each.name === name) : undefined;
  // A part that the draft lacks has an error of its own.
  if (query === undefined) return () => true;
  return (index) => query.kind === 'rows' && isColumn(query.select[index].expression, eventTimeIn(plan, query));
}

/** Tests a query's `inputColumns`. */
function eventTimeIn(plan: Plan, query: QueryPlan): ColumnTest {
  return (index) =>
    index < query.inputColumns.length &&
    query.inputs.every((input) => {
      const test = eventTimeFrom(plan, input);
      return input.columns === undefined ? test(index) : isColumn(input.columns[index], test);
    });
}

export function checkQueryWatermarkCalls(plan: Plan, query: QueryPlan, findings: Findings): void {
  const { onInput, onResults } = expressionsOf(query);
  const isMisused =
    misuses(onInput, eventTimeIn(plan, query)) ||
    misuses(onResults, () => false) ||
    query.inputs.some((input) => misuses(input.columns ?? [], eventTimeFrom(plan, input)));
  if (isMisused) findings.refuse(query.place, `query ${quote(query.name)}: ${rule}`);
}

export function checkSourceWatermarkCalls({ columns, eventTime }: SourcePlan, findings: Findings): void {
  for (const column of columns) {
    if (column.from !== 'expression' || !misuses([column.expression], (index) => index === eventTime?.column)) continue;
    findings.refuse(column.place, `column ${quote(column.name)}: ${rule}`);
  }
}
