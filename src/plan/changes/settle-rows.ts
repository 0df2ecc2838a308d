/** Puts a query before each sink that could not follow changing rows by their own key. */
import { isDeepStrictEqual } from 'node:util';
import type { AggregateCall, Expression } from '../../expressions/expression.js';
import { fieldAccess } from '../../expressions/functions/constructors.js';
import { referencesTo } from '../../expressions/rewrite.js';
import { buildGroup, feedOf, type Grouping } from '../build/queries.js';
import { consumersOf, queriesInto, resultQueriesOf } from '../graph.js';
import type { Plan } from '../nodes/plan.js';
import { aggregationColumns, fieldsOf, type GroupQuery, type QueryPlan } from '../nodes/query-plan.js';
import type { SinkPlan } from '../nodes/sink-plan.js';
import { hasChangeFormat } from '../nodes/source-plan.js';
import { outputOf, producerOf } from '../streams.js';
import { freeName } from './follow-changes.js';
import { isKeyOf } from './selected-key.js';

/** Whether it writes rows as lines, so that a row that has changed would be there twice. */
export function cannotTakeBack(sink: SinkPlan): boolean {
  return sink.connector.traits?.writesLines === true && !hasChangeFormat(sink);
}

/** Puts one query between the writers, which have the same columns, and the sink. */
function settledBy(
  plan: Plan,
  sink: SinkPlan,
  writers: readonly QueryPlan[],
  { grouping, values }: { grouping: Grouping; values: readonly Expression[] },
  traits: Pick<GroupQuery, 'settles' | 'writesAtEnd'>,
): Plan {
  const [{ name: owner, place, select: columns }] = writers;
  const target = { name: freeName(plan, `${owner}.${sink.name}`), place, into: [sink.name] };
  const select = columns.map(({ name }, index) => ({ name, expression: values[index] }));
  const query = buildGroup(target, feedOf(writers.map(producerOf), fieldsOf(columns)), grouping, { select });
  const others = plan.queries.map((each) =>
    writers.includes(each) ? { ...each, into: each.into.filter((name) => name !== sink.name) } : each,
  );
  return { ...plan, queries: [...others, { ...query, ...traits, owner, takesChanges: true }] };
}

/** Holds the rows until the run ends, and then writes those that are left. */
function withRowsLeft(plan: Plan, sink: SinkPlan, name: string): Plan {
  const writer = plan.queries.find((query) => query.name === name) as QueryPlan;
  if (outputOf(plan, writer).retracts !== true) return plan;
  if (writer.kind === 'group' && writer.into.length === 1 && consumersOf(plan, producerOf(writer)).length === 0) {
    return { ...plan, queries: plan.queries.with(plan.queries.indexOf(writer), { ...writer, writesAtEnd: true }) };
  }
  const values = referencesTo(fieldsOf(writer.select));
  const grouping = { groupBy: values.map((expression) => ({ name: expression.name, expression })), aggregates: [] };
  return settledBy(plan, sink, [writer], { grouping, values }, { settles: 'left', writesAtEnd: true });
}

/** Rows that share the sink's key may come from different mergers. They meet in one, where the latest stands. */
function withLatestRows(plan: Plan, sink: SinkPlan, writers: readonly QueryPlan[], key: readonly string[]): Plan {
  const fields = fieldsOf(writers[0].select);
  const args = referencesTo(fields);
  const type = { kind: 'row', fields } as const;
  const argument: Expression = { kind: 'call', name: 'ROW', type, args };
  const aggregates: AggregateCall[] = [{ name: 'LAST_VALUE', distinct: false, type, argument }];
  const groupBy = args
    .filter(({ name }) => key.includes(name))
    .map((column) => ({ name: column.name, expression: column }));
  const results = referencesTo(aggregationColumns({ groupBy, aggregates }));
  // A window's rows are final once the watermark has passed their time.
  const keep = writers.every((writer) => outputOf(plan, writer).window !== undefined) ? 1 : undefined;
  // A group that is withdrawn has no latest row, and its key must still find it.
  const values = fields.map(({ name }) => {
    const place = groupBy.findIndex((key) => key.name === name);
    return place < 0 ? fieldAccess(results[groupBy.length], name) : results[place];
  });
  return settledBy(plan, sink, writers, { grouping: { groupBy, aggregates, keep }, values }, { settles: 'key' });
}

/** Whether its rows can move from one value of a sink's key to another. */
function movesRows(plan: Plan, writer: QueryPlan): boolean {
  const stream = outputOf(plan, writer);
  return stream.retracts || (stream.updates && resultQueriesOf(plan, stream).some(({ kind }) => kind === 'top'));
}

function withSinkKey(draft: Plan, sink: SinkPlan, key: readonly string[]): Plan {
  let plan = draft;
  for (const { name } of queriesInto(draft, sink.name)) {
    const moving = queriesInto(plan, sink.name).filter((writer) => movesRows(plan, writer));
    const writer = moving.find((each) => each.name === name);
    if (writer === undefined) continue;
    const alike = moving.filter(({ select }) => isDeepStrictEqual(fieldsOf(select), fieldsOf(writer.select)));
    if (alike.length > 1 || !isKeyOf(plan, writer, key)) plan = withLatestRows(plan, sink, alike, key);
  }
  return plan;
}

/** `ends` says that the run ends by closing all that is open. */
export function settleRows(draft: Plan, ends: boolean): Plan {
  return draft.sinks.reduce((plan, sink) => {
    const key = sink.connector.options.key as readonly string[] | undefined;
    if (key !== undefined && !hasChangeFormat(sink)) return withSinkKey(plan, sink, key);
    if (!ends || !cannotTakeBack(sink)) return plan;
    return queriesInto(plan, sink.name).reduce((each, { name }) => withRowsLeft(each, sink, name), plan);
  }, draft);
}
