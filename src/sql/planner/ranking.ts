import type { ColumnReference, Expression } from '../../expressions/expression.js';
import { mapColumns } from '../../expressions/rewrite.js';
import { sortKey } from '../../plan/build/queries.js';
import { rankColumn } from '../../plan/nodes/query-plan.js';
import { PipelineError, type Place } from '../../support/errors.js';
import { bindExpression } from '../bind/binder.js';
import { childrenOf, type CallNode, type ExpressionNode, type OverClause } from '../syntax/expression-node.js';
import type { PlanningContext } from './context.js';
import {
  columnsWithRoles,
  hasChangingRows,
  relationOf,
  roleOf,
  weightOf,
  type LastRowOperation,
  type Relation,
  type TopOperation,
} from './relation.js';
import type { Selection } from './select.js';

type RankingCall = CallNode & { readonly over: OverClause };

/** The rank's place is known only when all the aggregates before it are. */
const pendingRank: ColumnReference = { kind: 'column', ...rankColumn, index: -1 };

function overCallsIn(node: ExpressionNode): RankingCall[] {
  if (node.kind === 'call' && node.over !== undefined) return [node as RankingCall];
  return childrenOf(node).flatMap(overCallsIn);
}

/** The one ROW_NUMBER() among these expressions, if there is one. */
export function rankingCallOf(nodes: readonly ExpressionNode[]): RankingCall | undefined {
  const calls = nodes.flatMap(overCallsIn);
  const other = calls.find(({ name, args }) => name !== 'ROW_NUMBER' || args.length > 0);
  if (other !== undefined) {
    const message = `${other.name}(...) OVER is not supported; OVER is only for ROW_NUMBER(), to rank a window's results`;
    throw new PipelineError(message, other.place);
  }
  if (calls.length > 1) throw new PipelineError('a SELECT may have one ROW_NUMBER(); name it with AS', calls[1].place);
  return calls.at(0);
}

/** Adds the rank to what a selection can read. */
export function planRanking(call: RankingCall, input: Selection, { environment }: PlanningContext): Selection {
  const { over, place } = call;
  const bind = (node: ExpressionNode): Expression => bindExpression(node, input.scope, environment);
  const keys = over.partitionBy.map((node, index) => ({
    name: (node.kind === 'name' && node.parts.at(-1)) || `partition_${index + 1}`,
    expression: bind(node),
  }));
  const orderBy = over.orderBy.map((order) => sortKey(bind(order.expression), order));
  if (orderBy.length === 0) throw new PipelineError('ROW_NUMBER() needs an ORDER BY', place);

  const finish = (): Relation => {
    const ranked = input.finish();
    const roles = keys.map(({ expression }) => roleOf(ranked, expression));
    const columns = [...columnsWithRoles(ranked), { ...rankColumn, notNull: true }];
    const common = { place, columns, weight: weightOf(ranked), input: ranked };
    if (ranked.branches.length === 1 && roles.includes('window-start') && roles.includes('window-end')) {
      const partitionBy = keys.filter((_, index) => roles[index] === undefined);
      return relationOf({ ...common, kind: 'top', partitionBy, orderBy });
    }
    const time = orderBy.length === 1 && orderBy[0].descending ? roleOf(ranked, orderBy[0].expression) : undefined;
    if (keys.length > 0 && (time === 'event-time' || time === 'processing-time'))
      return relationOf({ ...common, kind: 'last-row', partitionBy: keys.map(({ expression }) => expression), time });
    if (ranked.branches.length > 1 || !hasChangingRows(ranked)) return refuseRanking(place);
    return relationOf({ ...common, kind: 'top', partitionBy: keys, orderBy });
  };
  return {
    scope: {
      resolve: (node) => input.scope.resolve(node),
      intercept(node) {
        if (node === call) return pendingRank;
        return overCallsIn(node).length > 0 ? undefined : input.scope.intercept?.(node);
      },
    },
    finish,
  };
}

export function refuseRanking(place: Place): never {
  throw new PipelineError(
    'ROW_NUMBER() is supported only over the results of one window aggregate, with PARTITION BY window_start, window_end, over a GROUP BY with no window or a change stream, and in a view of each key\'s last row that a join looks up; to drop duplicates, give the table "deduplicate.key"',
    place,
  );
}

/** Points an expression that was bound by `planRanking` at the rank, which is the relation's last column. */
export function placeRank(expression: Expression, { columns }: Relation): Expression {
  return mapColumns(expression, (column) => (column.index < 0 ? { ...column, index: columns.length - 1 } : column));
}

/** Finds the highest rank that the conditions allow. `others` must still be tested on the ranked rows. */
export function splitRankLimit(
  operation: TopOperation | LastRowOperation,
  conditions: readonly Expression[],
): { limit: number; others: Expression[] } {
  const limits = conditions.map((condition) => limitOf(condition, operation.columns.length - 1));
  const limit = Math.min(...limits.map((found) => found?.limit ?? Infinity));
  if (limit === Infinity) {
    const message =
      'ROW_NUMBER() without a limit is not supported; select from this query with a condition such as rank <= 10';
    throw new PipelineError(message, operation.place);
  }
  if (limit < 1)
    throw new PipelineError('the condition on ROW_NUMBER() lets no row pass; ranks start at 1', operation.place);
  return { limit, others: conditions.filter((_, index) => limits[index]?.isAllItSays !== true) };
}

const mirrored = new Map([
  ['>=', '<='],
  ['>', '<'],
  ['=', '='],
]);

function limitOf(condition: Expression, rank: number): { limit: number; isAllItSays: boolean } | undefined {
  if (condition.kind !== 'call') return undefined;
  const isRank = (side: Expression | undefined): boolean => side?.kind === 'column' && side.index === rank;
  const [left, right] = condition.args;
  const operator = isRank(left) ? condition.name : isRank(right) ? mirrored.get(condition.name) : undefined;
  const bound = isRank(left) ? condition.args.at(-1) : left;
  if (bound?.kind !== 'literal' || typeof bound.value !== 'number' || !bound.type.kind.endsWith('int'))
    return undefined;
  if (operator === '<=' || operator === '<')
    return { limit: bound.value - (operator === '<' ? 1 : 0), isAllItSays: true };
  if (operator === '=') return { limit: bound.value, isAllItSays: bound.value === 1 };
  return operator === 'BETWEEN' ? { limit: bound.value, isAllItSays: false } : undefined;
}
