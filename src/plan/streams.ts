/** Describes each source's and each query's output once, so that nothing else has to walk back through the plan. */
import type { Field } from '../expressions/data-type.js';
import { firstOrigins, projected, type ColumnOrigin, type Lineage } from './column-origins.js';
import { changesKeyOf, groupKeyOf, topKeyOf, windowKeyOf, type KeyColumn } from './key-columns.js';
import type { Plan } from './nodes/plan.js';
import { byKind } from './nodes/query-kinds.js';
import {
  elementColumns,
  fieldsOf,
  rankColumn,
  windowBoundColumns,
  aggregationColumns,
  type Producer,
  type QueryPlan,
  type Side,
  type WindowPlan,
} from './nodes/query-plan.js';
import { hasWallClockTime, type SourcePlan } from './nodes/source-plan.js';

export type Graph = Pick<Plan, 'sources' | 'queries'>;

export interface Stream {
  readonly columns: readonly Field[];
  /** The window whose results these are. */
  readonly window?: WindowPlan;
  /** What tells one row from another, whether or not it is selected. Absent when each record adds rows of its own. */
  readonly key?: readonly KeyColumn[];
  /** Whether a row can be written again, or withdrawn, under the same key. Otherwise the stream only appends. */
  readonly updates: boolean;
  /** Whether that can happen at any time, since no window makes the rows final. */
  readonly retracts?: boolean;
  /** Whether several rows may have one key or come from one record, as in a union or after an unnest. */
  readonly unites: boolean;
  /** Every source whose records reach it. */
  readonly sources: readonly SourcePlan[];
  /**
   * Each way by which rows come: the source or stateful query that made them, then the stateless ones that passed them
   * on. A route's ordinal is part of a row's MySQL key.
   */
  readonly routes: readonly (readonly Producer[])[];
  /** The rows' time and the columns' origins. These go back past a ranking too, to the window that it ranks. */
  readonly lineages: readonly Lineage[];
}

/** Stands for a part that a draft lacks, which has an error of its own. */
const missing: Stream = { columns: [], updates: false, unites: false, sources: [], routes: [], lineages: [] };

function memoised<Part>(describe: (part: Part, plan: Graph) => Stream): (plan: Graph, part: Part) => Stream {
  const plans = new WeakMap<Graph, Map<Part, Stream>>();
  return (plan, part) => {
    const streams = plans.get(plan) ?? new Map<Part, Stream>();
    const stream = streams.get(part) ?? describe(part, plan);
    plans.set(plan, streams.set(part, stream));
    return stream;
  };
}

export function producerOf({ name }: QueryPlan): Producer {
  return { from: 'query', name };
}

export function isSameProducer(a: Producer, b: Producer): boolean {
  return a.from === b.from && a.name === b.name;
}

export function queryOf(plan: Graph, producer: Producer): QueryPlan | undefined {
  return plan.queries.find((query) => isSameProducer(producerOf(query), producer));
}

export function streamOf(plan: Graph, producer: Producer): Stream {
  const source = plan.sources.find(({ name }) => isSameProducer({ from: 'source', name }, producer));
  const query = queryOf(plan, producer);
  return source ? sourceStreamOf(plan, source) : query ? outputOf(plan, query) : missing;
}

const sourceStreamOf = memoised((source: SourcePlan): Stream => {
  const { name, columns, eventTime } = source;
  const time = eventTime && (hasWallClockTime(source) ? 'wall-clock' : 'instant');
  const lineages = [{ name, source, time, updates: false, columns: firstOrigins(columns) }] as const;
  return { columns, updates: false, unites: false, sources: [source], routes: [[{ from: 'source', name }]], lineages };
});

/** A side's inputs as one stream of its `inputColumns`. */
export const unionOf = memoised(({ inputs, inputColumns }: Side, plan): Stream => {
  const streams = inputs.map((input) => streamOf(plan, input));
  // The key's names reach the sinks, so they follow the order of the plan and not that of the inputs.
  const first = plan.queries.find((query) => inputs.some((input) => isSameProducer(input, producerOf(query))));
  const { window, key = streams.find((stream) => stream.key)?.key } = first ? outputOf(plan, first) : missing;
  const lineages = inputs.flatMap(({ columns }, index) =>
    streams[index].lineages.map((lineage) => (columns === undefined ? lineage : projected(lineage, columns))),
  );
  const named = ({ name }: Field, origin: ColumnOrigin): ColumnOrigin => ({
    ...origin,
    madeFrom: [name, ...origin.madeFrom],
  });
  return {
    columns: inputColumns,
    window,
    key,
    updates: streams.some(({ updates }) => updates),
    retracts: streams.some(({ retracts }) => retracts),
    unites: streams.length > 1 || streams.some(({ unites }) => unites),
    sources: plan.sources.filter((source) => streams.some(({ sources }) => sources.includes(source))),
    routes: streams.flatMap(({ routes }) => routes),
    lineages: lineages.map((lineage) => ({
      ...lineage,
      columns: inputColumns.map((column, index) => named(column, lineage.columns[index])),
    })),
  };
});

function selected(
  { select }: QueryPlan,
  lineages: readonly Lineage[],
  added?: readonly Field[],
): Pick<Stream, 'columns' | 'lineages'> {
  const expressions = select.map(({ expression }) => expression);
  return { columns: fieldsOf(select), lineages: lineages.map((lineage) => projected(lineage, expressions, added)) };
}

function passedOn(plan: Graph, query: QueryPlan, added?: readonly Field[]): Stream {
  const input = unionOf(plan, query);
  const routes = input.routes.map((route) => [...route, producerOf(query)]);
  return { ...input, routes, ...selected(query, input.lineages, added) };
}

export const outputOf: (plan: Graph, query: QueryPlan) => Stream = memoised(
  byKind<Stream, [Graph]>({
    rows: (query, plan) => passedOn(plan, query, query.window && windowBoundColumns(query.window)),
    lookup: (query, plan) => passedOn(plan, query, [query.lookup]),
    unnest: (query, plan) => ({ ...passedOn(plan, query, elementColumns(query.collection)), unites: true }),
    deduplicate: (query, plan) => ({ ...passedOn(plan, query), routes: [[producerOf(query)]] }),
    changes(query, plan) {
      const own = { key: changesKeyOf(query), updates: true, retracts: true, routes: [[producerOf(query)]] };
      return { ...passedOn(plan, query), ...own };
    },
    group(query, plan) {
      const updates = query.writesAtEnd !== true;
      const own = { key: groupKeyOf(query), updates, retracts: updates, unites: false, routes: [[producerOf(query)]] };
      const columns = firstOrigins(aggregationColumns(query));
      return {
        ...own,
        ...selected(query, [{ name: query.name, updates, columns }]),
        sources: unionOf(plan, query).sources,
      };
    },
    window(query, plan) {
      const { name, window } = query;
      const updates = query.emitEvery !== undefined || query.allowedLateness > 0;
      const time = window.timeZone === undefined ? 'wall-clock' : 'instant';
      const columns = firstOrigins(aggregationColumns(query));
      const own = { window, key: windowKeyOf(query), updates, unites: false, routes: [[producerOf(query)]] };
      const output = selected(query, [{ name, aggregation: query, time, updates, columns }]);
      return { ...own, ...output, sources: unionOf(plan, query).sources };
    },
    top(query, plan) {
      const { window, key = [], sources, lineages, retracts } = unionOf(plan, query);
      const updates = query.takesChanges === true;
      const own = { key: topKeyOf(query, key), updates, retracts, unites: false, routes: [[producerOf(query)]] };
      // A rank passes from row to row, so with no window it has no time.
      const ranked = lineages.map((lineage) => ({ ...lineage, updates, time: window && lineage.time }));
      return { ...own, ...selected(query, ranked, [rankColumn]), window, sources };
    },
  }),
);
