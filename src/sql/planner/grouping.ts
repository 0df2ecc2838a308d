import { isDeepStrictEqual } from 'node:util';
import type { Expression } from '../../expressions/expression.js';
import { columnsReadBy, mapColumns, referencesTo, substitute } from '../../expressions/rewrite.js';
import { windowBoundColumns, aggregationColumns, type NamedExpression } from '../../plan/nodes/query-plan.js';
import { PipelineError, quote, type Place } from '../../support/errors.js';
import { bindExpression, type Scope } from '../bind/binder.js';
import { GroupedScope } from '../bind/grouped-scope.js';
import type { CallNode, ExpressionNode } from '../syntax/expression-node.js';
import { windowParameters, type SelectNode, type WindowCall } from '../syntax/query-node.js';
import type { PlanningContext } from './context.js';
import {
  isStep,
  relationOf,
  weightOf,
  type Operation,
  type Relation,
  type Role,
  type WindowedOperation,
} from './relation.js';
import type { Selection } from './select.js';
import { UniqueNames } from './unique-names.js';
import { lengthOf, planWindow } from './windows.js';

const resultRoles: readonly Role[] = ['window-start', 'window-end', 'event-time'];
const groupWindowNames = ['TUMBLE', 'HOP', 'SESSION'] as const;
const boundSuffixes = new Map([
  ['START', 0],
  ['END', 1],
  ['ROWTIME', 2],
  ['PROCTIME', 2],
]);

/** The rows that go into groups. The conditions and the scope read the operation's columns. */
interface WindowedRows {
  readonly operation: WindowedOperation;
  readonly conditions: readonly Expression[];
  readonly scope: Scope;
  /** For `GROUP BY TUMBLE(...)`, what TUMBLE_START and its like must repeat. */
  readonly groupWindow?: WindowCall;
}

export function isGroupWindow(node: ExpressionNode): node is CallNode {
  return node.kind === 'call' && groupWindowNames.some((name) => name === node.name);
}

/** Groups `input` by `keys`. The result's relation is known once everything has been bound in its scope. */
export function planGrouping(
  select: SelectNode,
  keys: readonly ExpressionNode[],
  input: { relation: Relation; scope: Scope },
  context: PlanningContext,
): Selection {
  const { environment } = context;
  const rows = windowedRowsOf(select, keys, input, context);
  if (rows === undefined) return planWithoutWindow(select, keys, input, context);
  const { operation, groupWindow } = rows;
  const width = operation.input.columns.length;
  const bounds = referencesTo(windowBoundColumns(operation.window));
  const readsBounds = (expression: Expression): boolean => columnsReadBy(expression).some((index) => index >= width);
  const readsRow = (expression: Expression): boolean => columnsReadBy(expression).some((index) => index < width);
  const onBounds = (expression: Expression): Expression => mapColumns(expression, ({ index }) => bounds[index - width]);
  const refuseBoundsIn = (expression: Expression | undefined, what: string, place: Place): void => {
    if (expression === undefined || !readsBounds(expression)) return;
    throw new PipelineError(`${what} that reads both a record and its window's bounds is not supported`, place);
  };

  const boundKeys = keys
    .filter((node) => !isGroupWindow(node))
    .map((node) => ({ node, expression: bindExpression(node, rows.scope, environment) }));
  const isKey = (index: number): boolean =>
    boundKeys.some(({ expression }) => expression.kind === 'column' && expression.index === index);
  if (groupWindow === undefined && !(isKey(width) && isKey(width + 1))) {
    const message =
      'these groups are not windows, so their rows are never final and are kept for ever; for a total of each window, group by both window_start and window_end';
    context.notes.push({ place: (select.groupBy?.[0] ?? select).place, message });
    return planWithoutWindow(select, keys, input, context);
  }

  const rowKeys = boundKeys.filter(({ expression }) => readsRow(expression) || !readsBounds(expression));
  for (const { node, expression } of rowKeys) refuseBoundsIn(expression, 'a group', node.place);
  const groupBy = namedGroups(rowKeys, select);
  checkSessionKeys(operation, groupBy);

  const intercept = (node: ExpressionNode): Expression | undefined => {
    if (node.kind === 'call') return groupWindow && boundOf(node, groupWindow, bounds, context);
    if (node.kind !== 'name' || !isColumn(node, input.relation)) return undefined;
    const expression = rows.scope.resolve(node);
    return readsBounds(expression) && !readsRow(expression) ? onBounds(expression) : undefined;
  };
  const { window } = operation;
  const scope = new GroupedScope({ input: rows.scope, window, groupBy, rules: 'flink', environment, intercept });

  const finish = (): Relation => {
    const { aggregates } = scope;
    for (const { argument, filter } of aggregates) {
      for (const part of [argument, filter]) refuseBoundsIn(part, 'an aggregate', select.place);
    }
    const conditions = rows.conditions.filter((condition) => readsRow(condition) || !readsBounds(condition));
    for (const condition of conditions) refuseBoundsIn(condition, 'a condition', (select.where ?? select).place);
    const columns = aggregationColumns({ window, groupBy, aggregates }).map((column, index) => ({
      ...column,
      role: resultRoles.at(index),
    }));
    const results = relationOf({ ...operation, kind: 'aggregate', columns, conditions, groupBy, aggregates });
    const onWindows = rows.conditions.filter((condition) => !conditions.includes(condition)).map(onBounds);
    return { ...results, branches: [{ ...results.branches[0], conditions: onWindows }] };
  };
  return { scope, finish };
}

function planWithoutWindow(
  select: SelectNode,
  keys: readonly ExpressionNode[],
  { relation: input, scope: rows }: { relation: Relation; scope: Scope },
  { environment, stateTtl: keep }: PlanningContext,
): Selection {
  const groupBy = namedGroups(
    keys.map((node) => ({ node, expression: bindExpression(node, rows, environment) })),
    select,
  );
  const scope = new GroupedScope({ input: rows, groupBy, rules: 'flink', environment });
  const finish = (): Relation => {
    const grouping = { groupBy, aggregates: scope.aggregates, keep };
    const columns = aggregationColumns(grouping);
    return relationOf({ kind: 'group', place: select.place, columns, weight: weightOf(input), input, ...grouping });
  };
  return { scope, finish };
}

function namedGroups(
  keys: readonly { node: ExpressionNode; expression: Expression }[],
  select: SelectNode,
): NamedExpression[] {
  const names = new UniqueNames();
  const groupBy: NamedExpression[] = [];
  for (const { node, expression } of keys) {
    if (groupBy.some((group) => isDeepStrictEqual(group.expression, expression))) continue;
    groupBy.push({ name: names.take(groupNameOf(node, select) ?? `group_${groupBy.length + 1}`), expression });
  }
  return groupBy;
}

function isColumn({ parts }: { parts: readonly string[] }, { columns }: Relation): boolean {
  return columns.some(({ name }) => name === parts.at(-1));
}

function windowedRowsOf(
  select: SelectNode,
  keys: readonly ExpressionNode[],
  { relation, scope }: { relation: Relation; scope: Scope },
  context: PlanningContext,
): WindowedRows | undefined {
  const [call, secondCall] = keys.filter(isGroupWindow);
  if (secondCall !== undefined) throw new PipelineError('GROUP BY takes one window', secondCall.place);
  if (call !== undefined) {
    const groupWindow = windowCallOf(call, call.name as WindowCall['name']);
    const operation = planWindow(groupWindow, { input: relation, scope }, select.windowOptions, context);
    return { operation, conditions: [], scope, groupWindow };
  }
  const [{ operation, conditions, values }, ...others] = relation.branches;
  if (isJoinOfWindows(operation)) {
    const message =
      'grouping windows that were joined after they were cut is not supported; join in a view, and apply the window function to that';
    throw new PipelineError(message, select.place);
  }
  if (operation.kind !== 'windowed') return undefined;
  if (others.length > 0) {
    const message = 'grouping a UNION ALL of windows is not supported; apply one window function to the union';
    throw new PipelineError(message, select.place);
  }
  return { operation, conditions, scope: { resolve: (node) => substitute(scope.resolve(node), values) } };
}

function isJoinOfWindows(operation: Operation): boolean {
  return (
    isStep(operation) &&
    operation.input.branches.some((branch) => branch.operation.kind === 'windowed' || isJoinOfWindows(branch.operation))
  );
}

function windowCallOf({ args, place, name: written }: CallNode, name: WindowCall['name']): WindowCall {
  const [time, ...lengths] = args;
  const parameters = windowParameters[name];
  if (time === undefined || lengths.length > parameters.length) {
    throw new PipelineError(`${written} takes a time column, then ${parameters.join(', ')}`, place);
  }
  return { name, place, time, lengths: Object.fromEntries(lengths.map((node, index) => [parameters[index], node])) };
}

/** What TUMBLE_START and its like stand for. */
function boundOf(
  node: CallNode,
  groupWindow: WindowCall,
  bounds: readonly Expression[],
  context: PlanningContext,
): Expression | undefined {
  const [, prefix, suffix = ''] = /^(TUMBLE|HOP|SESSION)_(\w+)$/.exec(node.name) ?? [];
  const bound = boundSuffixes.get(suffix);
  if (bound === undefined) return undefined;
  const argumentsOf = (call: WindowCall): unknown[] => [
    call.name,
    call.time.kind === 'name' ? call.time.parts.at(-1) : call.time.kind,
    ...windowParameters[call.name].map((parameter) => call.lengths[parameter] && lengthOf(call, parameter, context)),
  ];
  if (isDeepStrictEqual(argumentsOf(windowCallOf(node, prefix as WindowCall['name'])), argumentsOf(groupWindow))) {
    return bounds[bound];
  }
  throw new PipelineError(`${node.name} needs a ${prefix} with the same arguments in GROUP BY`, node.place);
}

/** A group's name appears in the key of a Kafka record, so it follows the column or the alias that the user wrote. */
function groupNameOf(node: ExpressionNode, select: SelectNode): string | undefined {
  if (node.kind === 'name') return node.parts.at(-1);
  const spellingOf = (part: ExpressionNode): string =>
    JSON.stringify(part, (key, value) => (key === 'place' ? undefined : value));
  const spelling = spellingOf(node);
  const items = select.items.filter((item) => item.kind === 'expression');
  return items.find(({ expression }) => spellingOf(expression) === spelling)?.alias;
}

/** Sessions are found for each group apart, which is what Flink does only when the two lists agree. */
function checkSessionKeys(
  { window, partitionBy, place }: WindowedOperation,
  groupBy: readonly NamedExpression[],
): void {
  if (window.type !== 'session' || partitionBy === undefined) return;
  const groups = groupBy.map(({ expression }) => expression);
  const isAmong = (list: readonly Expression[]) => (key: Expression) =>
    list.some((other) => isDeepStrictEqual(key, other));
  if (groups.every(isAmong(partitionBy)) && partitionBy.every(isAmong(groups))) return;
  const names = groupBy.map(({ name }) => quote(name)).join(', ') || 'none';
  throw new PipelineError(
    `a SESSION whose PARTITION BY differs from its GROUP BY is not supported; beside the bounds the groups are ${names}`,
    place,
  );
}
