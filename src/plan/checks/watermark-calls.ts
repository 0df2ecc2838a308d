/** CURRENT_WATERMARK ignores its argument and gives the record's watermark, so any other use would mislead. */
import type { Expression } from '../../expressions/expression.js';
import { someExpression } from '../../expressions/rewrite.js';
import { quote } from '../../support/errors.js';
import { isCopyOf } from '../column-origins.js';
import type { Plan } from '../nodes/plan.js';
import { expressionsOf, inputsOf, sidesOf, type Expressions } from '../nodes/query-kinds.js';
import type { QueryPlan } from '../nodes/query-plan.js';
import type { SourcePlan } from '../nodes/source-plan.js';
import { streamOf, unionOf, type Stream } from '../streams.js';
import type { Findings } from './findings.js';

type ColumnTest = (index: number) => boolean;

const rule = "CURRENT_WATERMARK takes a source's event time column, unchanged, and cannot be used on window results";

function misuses(expressions: Expressions, isEventTime: ColumnTest): boolean {
  const isMisuse = (part: Expression): boolean =>
    part.kind === 'call' &&
    part.name === 'CURRENT_WATERMARK' &&
    !(part.args[0].kind === 'column' && isEventTime(part.args[0].index));
  return expressions.some((expression) => expression !== undefined && someExpression(expression, isMisuse));
}

function eventTimeIn({ lineages }: Stream): ColumnTest {
  return (index) =>
    lineages.every(
      ({ source, columns }) => index < columns.length && isCopyOf(columns[index], source?.eventTime?.column),
    );
}

export function checkQueryWatermarkCalls(plan: Plan, query: QueryPlan, findings: Findings): void {
  const { onInput, onResults } = expressionsOf(query);
  const isMisused =
    sidesOf(query).some((side) => misuses(onInput, eventTimeIn(unionOf(plan, side)))) ||
    misuses(onResults, () => false) ||
    inputsOf(query).some((input) => misuses(input.columns ?? [], eventTimeIn(streamOf(plan, input))));
  if (isMisused) findings.refuse(query.place, `query ${quote(query.name)}: ${rule}`);
}

export function checkSourceWatermarkCalls({ columns, eventTime }: SourcePlan, findings: Findings): void {
  for (const column of columns) {
    if (column.from !== 'expression' || !misuses([column.expression], (index) => index === eventTime?.column)) continue;
    findings.refuse(column.place, `column ${quote(column.name)}: ${rule}`);
  }
}
