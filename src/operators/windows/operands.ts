import { BOOLEAN, type DataType } from '../../expressions/data-type.js';
import type { AggregateCall } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { zoneGroupOf, type WindowQuery } from '../../plan/nodes/query-plan.js';
import { operandOf, type Operand } from '../operand.js';

export interface WindowOperands {
  readonly keyTypes: readonly DataType[];
  /** The key's columns, then each aggregate's argument, then the zone. */
  readonly operands: readonly Operand[];
}

/** State is kept zone by zone, so the zone's column is left out of the keys. */
export function windowOperands(query: WindowQuery, zone: Operand, environment: Environment): WindowOperands {
  const zoneGroup = zoneGroupOf(query);
  const keys = query.groupBy.filter((_, index) => index !== zoneGroup).map(({ expression }) => expression);
  return {
    keyTypes: keys.map(({ type }) => type),
    operands: [
      ...keys.map((key) => operandOf(key, environment)),
      ...query.aggregates.map((call) => argumentOf(call, environment)),
      zone,
    ],
  };
}

/** A row that the aggregate's filter turns away gives NULL, which every aggregate ignores. */
export function argumentOf({ argument, filter }: AggregateCall, environment: Environment): Operand {
  const value = operandOf(argument ?? { kind: 'literal', type: BOOLEAN, value: true }, environment);
  if (filter === undefined) return value;
  const condition = operandOf(filter, environment);
  return {
    evaluate: (row, context) => (condition.evaluate(row, context) === true ? value.evaluate(row, context) : null),
    reads: [...condition.reads, ...value.reads],
    isVolatile: condition.isVolatile || value.isVolatile,
  };
}
