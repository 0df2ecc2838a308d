import { isDeepStrictEqual } from 'node:util';
import {
  aggregateDefinitions,
  aggregateNameOf,
  aggregateType,
  type AggregateRules,
} from '../../expressions/aggregate-types.js';
import { callOf, castTo } from '../../expressions/calls.js';
import { constantOf } from '../../expressions/compile.js';
import { BIGINT, DOUBLE } from '../../expressions/data-type.js';
import type { AggregateCall, AggregateName, Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { fieldAccess } from '../../expressions/functions/constructors.js';
import { isNumber } from '../../expressions/parameters.js';
import { columnsReadBy } from '../../expressions/rewrite.js';
import { aggregationColumns, type NamedExpression, type WindowPlan } from '../../plan/nodes/query-plan.js';
import { PipelineError, quote } from '../../support/errors.js';
import { someNode, type CallNode, type ExpressionNode, type NameNode } from '../syntax/expression-node.js';
import { bindCondition, bindExpression, type Scope } from './binder.js';
import { columnsOf, resolveColumn, type VisibleColumn } from './column-scope.js';

export interface Grouping {
  /** The rows before they are grouped. */
  readonly input: Scope;
  readonly window?: WindowPlan;
  readonly groupBy: readonly NamedExpression[];
  readonly rules: AggregateRules;
  readonly environment: Environment;
  /** Asked first about every node outside an aggregate, for such forms as TUMBLE_START. */
  readonly intercept?: Scope['intercept'];
}

function isAggregate(node: ExpressionNode): boolean {
  return node.kind === 'call' && node.over === undefined && aggregateNameOf(node.name) !== undefined;
}

export function containsAggregate(node: ExpressionNode): boolean {
  return someNode(node, isAggregate);
}

/**
 * Binds expressions over totals, laid out as `aggregationColumns`. They may read any window's bounds and
 * `is_final`, the group keys (by name, or by repeating their expression) and aggregates, which are collected here.
 */
export class GroupedScope implements Scope {
  /** Each different aggregate met so far. */
  readonly aggregates: AggregateCall[] = [];
  private readonly grouping: Grouping;
  /** The bounds, `is_final` and the keys. */
  private readonly columns: readonly VisibleColumn[];

  constructor(grouping: Grouping) {
    this.grouping = grouping;
    this.columns = columnsOf(aggregationColumns({ ...grouping, aggregates: [] }));
  }

  intercept(node: ExpressionNode): Expression | undefined {
    const intercepted = this.grouping.intercept?.(node);
    if (intercepted !== undefined) return intercepted;
    const name = node.kind === 'call' && isAggregate(node) ? aggregateNameOf(node.name) : undefined;
    if (name !== undefined) return this.columnOf(this.bindAggregate(name, node as CallNode));
    return containsAggregate(node) ? undefined : this.keyMatching(node);
  }

  resolve(node: NameNode): Expression {
    const { input } = this.grouping;
    const isKnown = (name: string): boolean => this.columns.some((column) => column.name === name);
    if (isKnown(node.parts[0])) return resolveColumn(node, this.columns);
    // The input has the better message for a name that it does not know either.
    input.resolve(node);
    for (let length = node.parts.length; length > 0; length--) {
      const key = this.keyEqualTo(this.bindToInput({ ...node, parts: node.parts.slice(0, length) }));
      if (key !== undefined) return node.parts.slice(length).reduce(fieldAccess, key);
    }
    const name = node.parts.join('.');
    throw new PipelineError(
      `the column ${quote(name)} is neither grouped nor aggregated; group by it, or use an aggregate such as MAX(${name})`,
    );
  }

  private bindToInput(node: ExpressionNode): Expression | undefined {
    try {
      return bindExpression(node, this.grouping.input, this.grouping.environment);
    } catch (error) {
      if (error instanceof PipelineError) return undefined;
      throw error;
    }
  }

  private keyMatching(node: ExpressionNode): Expression | undefined {
    const expression = this.grouping.groupBy.length === 0 ? undefined : this.bindToInput(node);
    return expression === undefined || columnsReadBy(expression).length === 0 ? undefined : this.keyEqualTo(expression);
  }

  private keyEqualTo(expression: Expression | undefined): Expression | undefined {
    const { groupBy } = this.grouping;
    const index = groupBy.findIndex((key) => isDeepStrictEqual(key.expression, expression));
    return index < 0 ? undefined : this.columns[this.columns.length - groupBy.length + index].expression;
  }

  private columnOf(aggregate: AggregateCall): Expression {
    let position = this.aggregates.findIndex((known) => isDeepStrictEqual(known, aggregate));
    if (position < 0) position = this.aggregates.push(aggregate) - 1;
    return {
      kind: 'column',
      type: aggregate.type,
      index: this.columns.length + position,
      name: `$aggregate${position}`,
    };
  }

  private bindAggregate(name: AggregateName, node: CallNode): AggregateCall {
    const { input, environment, rules } = this.grouping;
    const args = node.args.map((argument) => bindExpression(argument, input, environment));
    const filter = node.filter && bindCondition(node.filter, input, environment, 'FILTER');
    const distinct = node.distinct === true && name !== 'MIN' && name !== 'MAX';
    if (distinct && !['COUNT', 'SUM', 'AVG'].includes(name)) {
      throw new PipelineError(`DISTINCT is supported in COUNT, SUM, AVG, MIN and MAX, not in ${name}`);
    }
    const common = { name, distinct, ...(filter && { filter }) };
    if (name === 'COUNT' && distinct && args.length > 1) {
      return { ...common, type: BIGINT, argument: wholeRow(args, environment) };
    }
    if (name === 'COUNT' && !distinct && args.every(isNeverNull) && args.length <= 1)
      return { ...common, type: BIGINT };
    if (args.length !== (name === 'APPROX_PERCENTILE' ? 2 : 1)) {
      throw new PipelineError(`${node.name} is written ${aggregateDefinitions[name].syntax}`);
    }
    const aggregate = { ...common, type: aggregateType(name, args[0].type, rules), argument: args[0] };
    return name === 'APPROX_PERCENTILE' ? { ...aggregate, fraction: fractionOf(args[1], environment) } : aggregate;
  }
}

function isNeverNull(expression: Expression): boolean {
  return expression.kind === 'literal' && expression.value !== null;
}

/** The values as one ROW, which is NULL if any of them is. */
function wholeRow(values: readonly Expression[], environment: Environment): Expression {
  const anyIsNull = callOf(
    'OR',
    values.map((value) => callOf('IS NULL', [value], environment)),
    environment,
  );
  const row = callOf('ROW', values, environment);
  return callOf('CASE', [anyIsNull, { kind: 'literal', type: row.type, value: null }, row], environment);
}

function fractionOf(argument: Expression, environment: Environment): number {
  const fraction = isNumber(argument.type) ? constantOf(castTo(argument, DOUBLE, environment), environment) : undefined;
  if (typeof fraction === 'number' && fraction >= 0 && fraction <= 1) return fraction;
  throw new PipelineError("APPROX_PERCENTILE's second argument is a constant from 0 to 1, such as 0.95");
}
