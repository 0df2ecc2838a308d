import { compileExpression } from '../../expressions/compile.js';
import type { DataType } from '../../expressions/data-type.js';
import type { AggregateCall, Evaluator } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { constantEvaluator } from '../../expressions/leaves.js';
import { zoneGroupOf, type WindowQuery } from '../../plan/nodes/query-plan.js';

export interface WindowOperands {
  readonly keyTypes: readonly DataType[];
  /** The key's columns, then each aggregate's argument, then the zone. */
  readonly evaluators: readonly Evaluator[];
}

/** State is kept zone by zone, so the zone's column is left out of the keys. */
export function windowOperands(query: WindowQuery, zone: Evaluator, environment: Environment): WindowOperands {
  const zoneGroup = zoneGroupOf(query);
  const keys = query.groupBy.filter((_, index) => index !== zoneGroup).map(({ expression }) => expression);
  return {
    keyTypes: keys.map(({ type }) => type),
    evaluators: [
      ...keys.map((key) => compileExpression(key, environment)),
      ...query.aggregates.map((call) => argumentOf(call, environment)),
      zone,
    ],
  };
}

/** A row that the aggregate's filter turns away gives NULL, which every aggregate ignores. */
function argumentOf({ argument, filter }: AggregateCall, environment: Environment): Evaluator {
  const value: Evaluator = argument === undefined ? constantEvaluator(true) : compileExpression(argument, environment);
  if (filter === undefined) return value;
  const matches = compileExpression(filter, environment);
  return (row, context) => (matches(row, context) === true ? value(row, context) : null);
}
