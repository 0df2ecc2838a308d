import { TIMESTAMP_LTZ_3 } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import { quoteName } from '../../expressions/type-name.js';
import { isCopyOf } from '../../plan/column-origins.js';
import { consumersOf } from '../../plan/graph.js';
import { byKind, ownWindowOf } from '../../plan/nodes/query-kinds.js';
import {
  resultColumn,
  type GroupQuery,
  type LookupQuery,
  type QueryInput,
  type QueryPlan,
  type RowsQuery,
  type Side,
  type TopQuery,
  type UnnestQuery,
  type WindowPlan,
  type WindowQuery,
} from '../../plan/nodes/query-plan.js';
import { producerOf, unionOf } from '../../plan/streams.js';
import { quote } from '../../support/errors.js';
import { UniqueNames } from '../planner/unique-names.js';
import { cast, indented, namesBeside, type Draft, type Exported, type Selection, type Times } from './draft.js';
import { lookupSelection, unnestSelection } from './joins.js';
import { aggregateText, windowFunction } from './windows.js';

const boundNames = ['window_start', 'window_end', 'window_time'];

/** Gives the table or the view of an input. */
type Find = (input: QueryInput) => Exported;

/** Declares the query as a view. */
export function exportQuery(query: QueryPlan, find: Find, draft: Draft): Exported {
  // The source's table is the change stream.
  if (query.kind === 'changes') return find(query.inputs[0]);
  const isRead = consumersOf(draft.plan, producerOf(query)).length > 0;
  const selection = selectionOf(query, find, draft);
  return viewOf(query.name, [isRead ? selection : { items: selection.items, clauses: selection.clauses }], draft);
}

const selectionOf = byKind<Selection, [Find, Draft], Exclude<QueryPlan, { kind: 'changes' }>>({
  rows: (query, find, draft) => rowsSelection(query, inputOf(query, find, draft), draft),
  window: (query, find, draft) => windowSelection(query, inputOf(query, find, draft), draft),
  lookup: (query, find, draft) => lookupSelection(query, joinInputOf(query, find, draft), draft),
  unnest: (query, find, draft) => unnestSelection(query, joinInputOf(query, find, draft), draft),
  deduplicate(query, find, draft) {
    draft.refuse(query.place, 'deduplicate, since its ROW_NUMBER() forgets a key by the clock and not by event time');
    return passedOn(query, inputOf(query, find, draft));
  },
  // Flink settles a sink's rows by itself.
  group: (query, find, draft) => (query.settles ? passedOn : groupSelection)(query, inputOf(query, find, draft), draft),
  top: (query, find, draft) => topSelection(query, inputOf(query, find, draft), draft),
});

/** Several selections are joined by UNION ALL. Their times become columns, unless they are selected already. */
function viewOf(
  name: string,
  selections: readonly Selection[],
  draft: Draft,
  reserved: readonly string[] = [],
): Exported {
  const names = new UniqueNames();
  for (const word of reserved) names.take(word);
  const [first] = selections;
  const columns = first.items.map((item) => quoteName(names.take(item.name)));
  const allColumns = [...columns];
  const lists = selections.map(({ items }) => items.map(({ value }) => value));
  const carry = (wanted: string, valueOf: (times: Times) => string | undefined): string | undefined => {
    const values = selections.map(valueOf);
    if (values.includes(undefined)) return undefined;
    const selected = allColumns.find((_, index) => lists.every((list, part) => list[index] === values[part]));
    if (selected !== undefined) return selected;
    lists.forEach((list, part) => list.push(values[part] as string));
    allColumns.push(quoteName(names.take(wanted)));
    return allColumns.at(-1);
  };
  const eventTime = carry('event_time', (times) => times.eventTime);
  const processingTime = carry('processing_time', (times) => times.processingTime);
  const bounds = ['opens', 'closes'].flatMap((bound, index) => carry(bound, (times) => times.bounds?.[index]) ?? []);
  const selects = selections.map(({ clauses }, part) => {
    const list = lists[part].map((value, index) =>
      value === allColumns[index] ? value : `${value} AS ${allColumns[index]}`,
    );
    return ['SELECT', indented(list), ...clauses.filter((clause) => clause !== '')].join('\n');
  });
  const view = draft.createView(name, selects.join('\nUNION ALL\n'));
  return { name: view, columns, allColumns, eventTime, processingTime, bounds: bounds.length > 0 ? bounds : undefined };
}

/** One table or view that has the query's `inputColumns`, under no name that a window function adds. */
function inputOf(query: QueryPlan & Side, find: Find, draft: Draft): Exported {
  const reserved = ownWindowOf(query) === undefined ? [] : boundNames;
  const only = query.inputs.length === 1 && query.inputs[0].columns === undefined ? find(query.inputs[0]) : undefined;
  if (only !== undefined && !reserved.some((name) => only.allColumns.includes(quoteName(name)))) return only;
  const selections = query.inputs.map((input): Selection => {
    const { name, columns, eventTime, processingTime, bounds } = find(input);
    const values = input.columns?.map((column) => draft.print(column, columns, query.place)) ?? columns;
    const items = query.inputColumns.map((column, index) => ({ name: column.name, value: values[index] }));
    return {
      items,
      clauses: [`FROM ${name}`],
      eventTime,
      processingTime,
      bounds: reserved.length > 0 ? undefined : bounds,
    };
  });
  return viewOf(`${query.name}_input`, selections, draft, reserved);
}

/** A join's filter comes before it, and Flink looks a current row up as of a column of processing time. */
function joinInputOf(query: LookupQuery | UnnestQuery, find: Find, draft: Draft): Exported {
  const input = inputOf(query, find, draft);
  const needsClock = query.kind === 'lookup' && query.lookup.asOf === undefined && input.processingTime === undefined;
  if (query.where === undefined && !needsClock) return input;
  const selection = {
    ...input,
    ...(needsClock && { processingTime: 'PROCTIME()' }),
    items: query.inputColumns.map(({ name }, index) => ({ name, value: input.columns[index] })),
    clauses: [`FROM ${input.name}`, clause('WHERE', query.where, input.columns, query, draft)],
  };
  return viewOf(`${query.name}_left`, [selection], draft);
}

function clause(
  keyword: string,
  condition: Expression | undefined,
  columns: readonly string[],
  query: QueryPlan,
  draft: Draft,
): string {
  return condition === undefined ? '' : `${keyword} ${draft.print(condition, columns, query.place)}`;
}

function itemsOf(query: QueryPlan, columns: readonly string[], draft: Draft): Selection['items'] {
  return query.select.map(({ name, expression }) => ({ name, value: draft.print(expression, columns, query.place) }));
}

function boundsOf({ bounds }: WindowPlan): string[] {
  const [start, end, time] = boundNames.map(quoteName);
  return bounds === 'instant' ? [cast(start, TIMESTAMP_LTZ_3), cast(end, TIMESTAMP_LTZ_3), time] : [start, end, time];
}

function passedOn({ inputColumns }: QueryPlan, input: Exported): Selection {
  const items = inputColumns.map(({ name }, index) => ({ name, value: input.columns[index] }));
  return { ...input, items, clauses: [`FROM ${input.name}`] };
}

function groupSelection(query: GroupQuery, input: Exported, draft: Draft): Selection {
  const { name, place, groupBy, emitEvery, keep } = query;
  if (emitEvery !== undefined)
    draft.differs(`Flink has no emit: it writes each change to the totals of ${quote(name)}.`);
  if (keep !== undefined)
    draft.differs(`Flink keeps every group of ${quote(name)}, unless table.exec.state.ttl is set.`);
  const print = (expression: Expression): string => draft.print(expression, input.columns, place);
  const keys = groupBy.map(({ expression }) =>
    expression.kind === 'call' ? `(${print(expression)})` : print(expression),
  );
  const results = [...keys, ...query.aggregates.map((call) => aggregateText(call, print, place, draft))];
  return {
    items: itemsOf(query, results, draft),
    clauses: [
      `FROM ${input.name}`,
      clause('WHERE', query.where, input.columns, query, draft),
      keys.length === 0 ? '' : `GROUP BY ${keys.join(', ')}`,
      clause('HAVING', query.having, results, query, draft),
    ],
  };
}

function rowsSelection(query: RowsQuery, input: Exported, draft: Draft): Selection {
  const { window } = query;
  const where = clause('WHERE', query.where, input.columns, query, draft);
  if (window === undefined)
    return { ...input, items: itemsOf(query, input.columns, draft), clauses: [`FROM ${input.name}`, where] };
  return {
    items: itemsOf(query, [...input.columns, ...boundsOf(window)], draft),
    clauses: [`FROM ${windowFunction(window, input, [], draft)}`, where],
  };
}

function windowSelection(query: WindowQuery, given: Exported, draft: Draft): Selection {
  const { window, place, groupBy } = query;
  if (query.emitEvery !== undefined) draft.refuse(place, 'emit, since its window functions write each result once');
  if (query.allowedLateness > 0)
    draft.refuse(place, 'allowedLateness, since its window functions write each result once');
  let input = given;
  let keys = groupBy.map(({ expression }) => draft.print(expression, given.columns, place));
  let where = clause('WHERE', query.where, given.columns, query, draft);

  // A session's keys must be columns, and a record that is filtered out must not join two sessions.
  if (window.type === 'session' && (where !== '' || groupBy.some(({ expression }) => expression.kind !== 'column'))) {
    const kept = query.inputColumns.map(({ name }, index) => ({ name, value: given.columns[index] }));
    const computed = groupBy
      .map(({ name }, index) => ({ name, value: keys[index] }))
      .filter(({ value }) => !given.columns.includes(value));
    const items = [...kept, ...computed];
    input = viewOf(
      `${query.name}_keyed`,
      [{ ...given, items, clauses: [`FROM ${given.name}`, where] }],
      draft,
      boundNames,
    );
    keys = keys.map((key) => input.columns[items.findIndex(({ value }) => value === key)]);
    where = '';
  }
  const print = (expression: Expression): string => draft.print(expression, input.columns, place);
  const aggregates = query.aggregates.map((call) => aggregateText(call, print, place, draft));
  const results = [
    ...boundsOf(window),
    'TRUE',
    ...keys.map((key, index) =>
      groupBy[index].expression.kind === 'call' && window.type !== 'session' ? `(${key})` : key,
    ),
    ...aggregates,
  ];
  const [start, end, time] = boundNames.map(quoteName);
  return {
    items: itemsOf(query, results, draft),
    clauses: [
      `FROM ${windowFunction(window, input, keys, draft)}`,
      where,
      `GROUP BY ${[start, end, time, ...keys].join(', ')}`,
      clause('HAVING', query.having, results, query, draft),
    ],
    eventTime: time,
    bounds: [start, end],
  };
}

function topSelection(query: TopQuery, input: Exported, draft: Draft): Selection {
  const print = (expression: Expression): string => draft.print(expression, input.columns, query.place);
  const partition = [...(input.bounds ?? []), ...query.partitionBy.map(({ expression }) => print(expression))];
  const order = query.orderBy.map(({ expression, descending, nullsFirst }) => {
    const nulls = nullsFirst === descending ? ` NULLS ${nullsFirst ? 'FIRST' : 'LAST'}` : '';
    return `${print(expression)}${descending ? ' DESC' : ''}${nulls}`;
  });
  const ordered = [...partition, ...query.orderBy.map(({ expression }) => print(expression))];
  const ties = tieBreakersOf(query, draft)
    .map((index) => input.columns[index])
    .filter((column) => !ordered.includes(column));
  const rank = quoteName(namesBeside(input).take('rank'));
  const ranked = [
    `SELECT *, ROW_NUMBER() OVER (${partition.length === 0 ? '' : `PARTITION BY ${partition.join(', ')} `}ORDER BY ${[...order, ...ties].join(', ')}) AS ${rank}`,
    `FROM ${input.name}`,
    clause('WHERE', query.where, input.columns, query, draft),
  ].filter((line) => line !== '');
  return {
    ...input,
    items: itemsOf(query, [...input.columns, rank], draft),
    clauses: [`FROM (\n${ranked.map((line) => `  ${line}\n`).join('')})`, `WHERE ${rank} <= ${query.limit}`],
  };
}

/** The input's columns that hold its groups, by which Daymark breaks ties. */
function tieBreakersOf(query: TopQuery, draft: Draft): number[] {
  const [{ aggregation, columns }] = unionOf(draft.plan, query).lineages;
  const [input] = query.inputs;
  if (aggregation?.name === input.name && input.columns === undefined) {
    const indexes = aggregation.groupBy.map((_, group) =>
      columns.findIndex((origin) => isCopyOf(origin, resultColumn.firstGroup + group)),
    );
    if (!indexes.includes(-1)) return indexes;
  }
  draft.differs('Flink breaks ties in a ranking by order of arrival, not by key.');
  return [];
}
