/** What is particular to each kind of query: rows, window and top. */
import { BIGINT } from '../../expressions/data-type.js';
import {
  windowResultColumns,
  type NamedExpression,
  type RowsQuery,
  type SortKey,
  type TopQuery,
  type WindowPlan,
  type WindowQuery,
} from '../../plan/query-plan.js';
import type { Scope } from '../../sql/bind/binder.js';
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
import { referenceTo } from './inputs.js';
import { readSinkName, type Job, type Relation } from './job.js';
import type { queryKeys, topKeys } from './keys.js';

type QuerySection = Section<typeof queryKeys>;

/** A query without what every kind has. `faulty` names the output columns that could not be made. */
export type QueryBody<Query> = Omit<Query, 'name' | 'place' | 'inputs' | 'inputColumns' | 'where' | 'into'> & {
  readonly faulty: readonly string[];
};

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
export function readRowsQuery(section: QuerySection | undefined, input: Relation, job: Job): QueryBody<RowsQuery> {
  if (section === undefined || !section.mentions('select')) {
    for (const reason of input.unusable.values())
      if (reason !== undefined) section?.refuse('from', `${reason}, or select the columns to keep`);
    const select = input.fields.map((field, index) => ({ name: field.name, expression: referenceTo(field, index) }));
    return { kind: 'rows', select, faulty: [...input.unusable.keys()] };
  }
  const written = withFreshNames(readColumnList('select', section.node('select'), input, job), [], job);
  const plain = written.filter(({ name, place, node }) => {
    if (node === undefined || !containsAggregate(node)) return true;
    if (section.mentions('window')) return false;
    return job.findings.refuse(
      place,
      `${quote(name)} is a total, so the query needs a window, such as window: { type: tumble, size: 1h }`,
    );
  });
  const select = bindColumns(plain, scopeOf(input), job);
  if (written.length === 0 && job.findings.errors.length === 0)
    section.refuse('select', 'select needs at least one column');
  return { kind: 'rows', select, faulty: unbound(written, select) };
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

export function readWindowQuery(
  section: QuerySection,
  window: WindowPlan,
  input: Relation,
  job: Job,
): QueryBody<WindowQuery> {
  const emitEvery = section.section('emit')?.value('every');
  const allowedLateness = section.value('allowedLateness');
  const finalColumn = section.has('emit') || section.has('allowedLateness') ? ['is_final'] : [];
  const reserved = ['window_start', 'window_end', ...finalColumn];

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

  const [start, end, , isFinal, ...groupColumns] = windowResultColumns({ window, groupBy, aggregates: [] }).map(
    (field, index) => ({ name: field.name, expression: referenceTo(field, index) }),
  );
  const havingScope = withSelectedNames(groups, [...groupColumns, ...selected], faulty);
  return {
    kind: 'window',
    window,
    groupBy,
    having: readCondition(section.text('having'), 'having', havingScope, job),
    aggregates: groups.aggregates,
    select: [start, end, ...groupColumns, ...selected, ...finalColumn.map(() => isFinal)],
    lateInto: readSinkName(section.text('lateInto'), job),
    emitEvery,
    allowedLateness: allowedLateness ?? 0,
    faulty,
  };
}

function readSortKeys(section: Section<typeof topKeys>, scope: Scope, job: Job): SortKey[] {
  return (section.texts('orderBy') ?? []).flatMap((text) => {
    const order = job.findings.attempt(text.place, () => parseOrderText(text.text, textPlaceOf(text)));
    const expression = bind(order?.expression, scope, job);
    if (order === undefined || expression === undefined) return [];
    // As in Flink, NULL is the smallest value.
    return [{ expression, descending: order.descending, nullsFirst: order.nullsFirst ?? !order.descending }];
  });
}

/** `rows` is what is written before the rank. */
export function readTopQuery(
  section: Section<typeof topKeys>,
  rows: QueryBody<RowsQuery>,
  input: Relation,
  job: Job,
): QueryBody<TopQuery> {
  const scope = scopeOf(input);
  const rank = { name: 'rank', expression: referenceTo({ name: 'rank', type: BIGINT }, input.fields.length) };
  if (rows.select.some(({ name }) => name === rank.name)) {
    job.findings.refuse(
      section.place,
      'top adds the column "rank", which the output already has; rename that one in select',
    );
  }
  return {
    kind: 'top',
    limit: section.value('limit') ?? 1,
    orderBy: readSortKeys(section, scope, job),
    partitionBy: bindColumns(readColumnList('partitionBy', section.node('partitionBy'), input, job), scope, job),
    select: [...rows.select, rank],
    faulty: rows.faulty,
  };
}
