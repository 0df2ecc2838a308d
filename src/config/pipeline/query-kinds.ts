/** What is particular to each kind of query: rows, totals and top. */
import { isDeepStrictEqual } from 'node:util';
import type { Expression } from '../../expressions/expression.js';
import {
  buildAggregation,
  buildGroup,
  buildTop,
  sortKey,
  type QueryFeed,
  type QueryTarget,
} from '../../plan/build/queries.js';
import {
  rankColumn,
  aggregationColumns,
  resultColumn,
  type GroupQuery,
  type NamedExpression,
  type QueryPlan,
  type SortKey,
  type TopQuery,
  type WindowPlan,
} from '../../plan/nodes/query-plan.js';
import type { Scope } from '../../sql/bind/binder.js';
import { columnsOf } from '../../sql/bind/column-scope.js';
import { containsAggregate, GroupedScope } from '../../sql/bind/grouped-scope.js';
import { parseOrderText } from '../../sql/expression-text.js';
import type { ExpressionNode } from '../../sql/syntax/expression-node.js';
import { PipelineError, quote } from '../../support/errors.js';
import type { Section } from '../yaml/section.js';
import {
  bind,
  bindColumns,
  readColumnList,
  readCondition,
  scopeOf,
  textPlaceOf,
  type WrittenColumn,
} from './expressions.js';
import { readSinkName, type Job, type Relation } from './job.js';
import type { queryKeys, topKeys } from './keys.js';

type QuerySection = Section<typeof queryKeys>;

/** What a query has whatever its kind. */
export interface QueryHead {
  readonly target: QueryTarget;
  readonly feed: QueryFeed;
  readonly input: Relation;
  /** Where the window's zone is a field of a column, that expression. The feed's last value then stands for it. */
  readonly zoneField?: Expression;
}

/** `faulty` names the output columns that could not be made. */
type WithFaults<Part> = Part & { readonly faulty: readonly string[] };
export type ReadQuery = WithFaults<{ readonly query: QueryPlan }>;
type Selection = WithFaults<Pick<QueryPlan, 'select'>>;

function unbound(written: readonly WrittenColumn[], bound: readonly NamedExpression[]): string[] {
  return written.map(({ name }) => name).filter((name) => !bound.some((column) => column.name === name));
}

/** Refuses a name that is taken, unless it only repeats the column of that name, which is then written once. */
function withFreshNames(written: readonly WrittenColumn[], taken: readonly string[], job: Job): WrittenColumn[] {
  const names = new Set(taken);
  return written.filter(({ name, node, place }) => {
    if (!names.has(name)) return names.add(name);
    const isRepeat = node?.kind === 'name' && node.parts.join('.') === name;
    if (!isRepeat) job.findings.refuse(place, `the output already has a column ${quote(name)}; choose another name`);
    return false;
  });
}

/** The `select` of a query that reads rows one by one, or else all of its input's columns. */
export function readSelection(section: QuerySection | undefined, input: Relation, job: Job): Selection {
  if (section === undefined || !section.mentions('select')) {
    for (const reason of input.unusable.values())
      if (reason !== undefined) section?.refuse('from', `${reason}, or select the columns to keep`);
    return { select: columnsOf(input.fields), faulty: [...input.unusable.keys()] };
  }
  const written = withFreshNames(readColumnList('select', section.node('select'), input, job), [], job);
  const select = bindColumns(written, scopeOf(input), job);
  if (written.length === 0 && job.findings.errors.length === 0)
    section.refuse('select', 'select needs at least one column');
  return { select, faulty: unbound(written, select) };
}

/** Lets `having` use the names that `select` gave. Inside an aggregate a name is still the input's. */
function withSelectedNames(groups: Scope, selected: readonly NamedExpression[], faulty: readonly string[]): Scope {
  const intercept = (node: ExpressionNode): NamedExpression['expression'] | undefined => {
    const name = node.kind === 'name' && node.parts.length === 1 ? node.parts[0] : undefined;
    if (name !== undefined && faulty.includes(name)) throw new PipelineError([]);
    return selected.find((column) => column.name === name)?.expression ?? groups.intercept?.(node);
  };
  return { intercept, resolve: (node) => groups.resolve(node) };
}

/** Whether a query with no window aggregates. */
export function hasTotals(section: QuerySection, input: Relation, job: Job): boolean {
  const written = readColumnList('select', section.node('select'), input, job);
  return section.mentions('groupBy') || written.some(({ node }) => node !== undefined && containsAggregate(node));
}

interface Totals extends WithFaults<Pick<GroupQuery, 'groupBy' | 'aggregates' | 'lateInto' | 'emitEvery'>> {
  readonly results: Pick<GroupQuery, 'having' | 'select'>;
}

function readTotals(section: QuerySection, window: WindowPlan | undefined, input: Relation, job: Job): Totals {
  const hasFinality = window !== undefined && (section.has('emit') || section.has('allowedLateness'));
  const fixed = columnsOf(aggregationColumns({ window, groupBy: [], aggregates: [] }));
  const [bounds, finality] = [fixed.slice(0, resultColumn.time), hasFinality ? [fixed[resultColumn.isFinal]] : []];
  const reserved = [...bounds, ...finality].map(({ name }) => name);

  const writtenGroups = withFreshNames(readColumnList('groupBy', section.node('groupBy'), input, job), reserved, job);
  const groupBy = bindColumns(writtenGroups, scopeOf(input), job);
  const faultyGroups = unbound(writtenGroups, groupBy);
  const groups = new GroupedScope({
    input: scopeOf(input),
    window,
    groupBy,
    rules: 'yaml',
    environment: job.environment,
  });
  const taken = [...reserved, ...writtenGroups.map(({ name }) => name)];
  const written = withFreshNames(readColumnList('select', section.node('select'), input, job), taken, job);
  const selected = bindColumns(written, withSelectedNames(groups, [], faultyGroups), job);
  const faulty = [...faultyGroups, ...unbound(written, selected)];
  if (reserved.length + taken.length + written.length === 0 && job.findings.errors.length === 0)
    section.refuse('groupBy', 'groupBy needs at least one column');

  const groupColumns = columnsOf(aggregationColumns({ window, groupBy, aggregates: [] })).slice(fixed.length);
  const havingScope = withSelectedNames(groups, [...groupColumns, ...selected], faulty);
  const having = readCondition(section.text('having'), 'having', havingScope, job);
  return {
    groupBy,
    aggregates: groups.aggregates,
    lateInto: readSinkName(section.text('lateInto'), job),
    emitEvery: section.section('emit')?.value('every'),
    results: { having, select: [...bounds, ...groupColumns, ...selected, ...finality] },
    faulty,
  };
}

export function readGroupQuery(section: QuerySection, { target, feed, input }: QueryHead, job: Job): ReadQuery {
  const { results, faulty, ...totals } = readTotals(section, undefined, input, job);
  return { query: buildGroup(target, feed, { ...totals, keep: section.value('keep') }, results), faulty };
}

export function readWindowQuery(
  section: QuerySection,
  window: WindowPlan,
  { target, feed, input, zoneField }: QueryHead,
  job: Job,
): ReadQuery {
  const { results, faulty, ...totals } = readTotals(section, window, input, job);
  const index = input.fields.length;
  const groupBy = totals.groupBy.map(({ name, expression }): NamedExpression => {
    const isZone = isDeepStrictEqual(expression, zoneField);
    return { name, expression: isZone ? { kind: 'column', name, type: expression.type, index } : expression };
  });
  const aggregation = { ...totals, window, groupBy, allowedLateness: section.value('allowedLateness') ?? 0 };
  return { query: buildAggregation(target, feed, aggregation, results), faulty };
}

function readSortKeys(section: Section<typeof topKeys>, scope: Scope, job: Job): SortKey[] {
  return (section.texts('orderBy') ?? []).flatMap((text) => {
    const order = job.findings.attempt(text.place, () => parseOrderText(text.text, textPlaceOf(text)));
    const expression = bind(order?.expression, scope, job);
    return order && expression ? sortKey(expression, order) : [];
  });
}

/** `rows` is what is written before the rank. */
export function readTopQuery(
  section: Section<typeof topKeys>,
  rows: Selection & Pick<TopQuery, 'emitEvery'>,
  { target, feed, input }: QueryHead,
  job: Job,
): ReadQuery {
  const scope = scopeOf(input);
  const rank = columnsOf([...input.fields, rankColumn])[input.fields.length];
  if (rows.select.some(({ name }) => name === rank.name)) {
    job.findings.refuse(
      section.place,
      'top adds the column "rank", which the output already has; rename that one in select',
    );
  }
  const query = buildTop(target, feed, {
    limit: section.value('limit') ?? 1,
    orderBy: readSortKeys(section, scope, job),
    partitionBy: bindColumns(readColumnList('partitionBy', section.node('partitionBy'), input, job), scope, job),
    select: [...rows.select, rank],
    emitEvery: rows.emitEvery,
  });
  return { query, faulty: rows.faulty };
}
