/**
 * What a query computes, as text that is stored and that a refusal can show. It names no sink and no query with no
 * state, so it stays the same when those are renamed, added or merged. It walks the plan by itself, since what it spells
 * must not change when the description of streams does.
 */
import type { AggregateCall, ColumnReference, Expression } from '../expressions/expression.js';
import { referencesTo } from '../expressions/rewrite.js';
import { typeName } from '../expressions/type-name.js';
import { ledgerOf } from '../plan/changes/ledgers.js';
import type { Plan } from '../plan/nodes/plan.js';
import { isStateful, takesChanges } from '../plan/nodes/query-kinds.js';
import {
  aggregationColumns,
  stateIdOf,
  type GroupQuery,
  type QueryInput,
  type QueryPlan,
  type WindowQuery,
} from '../plan/nodes/query-plan.js';
import type { FieldColumn, MetadataColumn, SourcePlan } from '../plan/nodes/source-plan.js';
import { passedColumnsOf } from '../plan/used-columns.js';
import {
  digestOf,
  spellAggregate,
  spellExpression,
  spellList,
  spellMillis,
  spellTyped,
  spellWindow,
  type ColumnSpeller,
} from './spelling.js';

export type Parts = Readonly<Record<string, string>>;

export interface Signature {
  /** What gives the state its shape. The first release compares these, so their spelling is frozen. */
  readonly parts: Parts;
  /** Its groups and operands with every computed column written out, which give the state its meaning. */
  readonly definitions: Parts;
  /** A digest of how its input is read and filtered. That may be edited, and applies from there on. */
  readonly rules: string;
}

interface KindSignature<Query> {
  /** Undefined for a query that keeps no state. */
  readonly parts: (query: Query, plan: Plan) => Parts | undefined;
  readonly operands: (query: Query, spellColumn: ColumnSpeller, plan: Plan) => Parts;
  /** The columns that `select` reads, given those of the input, and what decides which rows go out. */
  readonly result: (
    query: Query,
    input: readonly string[],
  ) => { columns: readonly string[]; having?: Expression; condition?: string };
}

/** The name stays beside the definition, since that is what the stored values are ordered by. */
function defineAggregate(call: AggregateCall, spellColumn: ColumnSpeller): string {
  return [...new Set([spellAggregate(call), spellAggregate(call, spellColumn)])].join(' as ');
}

function passedOf(plan: Plan, query: QueryPlan): ColumnReference[] {
  const columns = referencesTo(query.inputColumns);
  return passedColumnsOf(plan, query).map((index) => columns[index]);
}

function groupParts({ groupBy, aggregates }: WindowQuery | GroupQuery): Parts {
  return {
    groupBy: spellList(groupBy.map(({ expression }) => spellTyped(expression))),
    aggregates: spellList(aggregates.map((call) => spellAggregate(call))),
  };
}

const aggregation: Omit<KindSignature<WindowQuery | GroupQuery>, 'parts'> = {
  operands: ({ groupBy, aggregates }, spellColumn) => ({
    groupBy: spellList(groupBy.map(({ expression }) => spellExpression(expression, spellColumn))),
    aggregates: spellList(aggregates.map((call) => defineAggregate(call, spellColumn)).sort()),
  }),
  result(query) {
    const fixed = aggregationColumns({ ...query, groupBy: [], aggregates: [] }).map(({ name }) => name);
    const groups = query.groupBy.map(({ expression }) => spellExpression(expression));
    return {
      columns: [...fixed, ...groups, ...query.aggregates.map((call) => spellAggregate(call))],
      having: query.having,
    };
  },
};

/** The types of the rows that a query writes, as a ledger holds them. */
export function spellWrittenRow({ select }: QueryPlan): string {
  return `(${select.map(({ expression }) => typeName(expression.type)).join(', ')})`;
}

/** Only a query that takes rows back, or that has a ledger, has these. */
function changeParts(query: QueryPlan, plan: Plan): Parts {
  const { readers, writers } = isStateful(query) ? ledgerOf(plan, query) : { readers: [], writers: [] };
  const entries = [...readers.map(({ kind }) => kind).sort(), ...writers.map(spellWrittenRow).sort()];
  return {
    ...(takesChanges(query) && { input: 'changes' }),
    ...(entries.length > 0 && { 'changes go to': spellList(entries) }),
  };
}

const kinds: { readonly [Kind in QueryPlan['kind']]: KindSignature<QueryPlan & { kind: Kind }> } = {
  rows: { parts: () => undefined, operands: () => ({}), result: (_, columns) => ({ columns }) },
  lookup: {
    parts: () => undefined,
    operands: () => ({}),
    result({ lookup: { table, key, asOf, condition, ifMissing } }, input) {
      const asked = [...key, ...(asOf ? [asOf] : [])].map((expression) => spellOver(input, expression));
      const found = `${table}[${asked.join(', ')}]`;
      const columns = [...input, condition ? `${found} if ${spellOver([...input, found], condition)}` : found];
      return { columns, condition: ifMissing === 'keep' ? undefined : `${columns.at(-1)} exists` };
    },
  },
  unnest: {
    parts: () => undefined,
    operands: () => ({}),
    result({ collection, condition, keepsEmpty }, input) {
      const added = ['element', 'position'].map((part) => `${part} in ${spellOver(input, collection)}`);
      const columns = [...input, ...added];
      const filter = condition ? ` if ${spellOver(columns, condition)}` : '';
      return { columns, condition: `each ${added[0]}${filter}${keepsEmpty ? ', or none' : ''}` };
    },
  },
  deduplicate: {
    // Rows that are still in the shuffle hold just these columns.
    parts: (query, plan) => ({
      key: spellList(query.key.map((expression) => spellTyped(expression))),
      within: spellMillis(query.within),
      columns: spellList(passedOf(plan, query).map((column) => spellTyped(column))),
    }),
    operands: (query, spellColumn, plan) => ({
      key: spellList(query.key.map((expression) => spellExpression(expression, spellColumn))),
      columns: spellList(passedOf(plan, query).map(spellColumn)),
    }),
    result: ({ inputColumns }) => ({ columns: inputColumns.map(({ name }) => name) }),
  },
  changes: {
    parts: ({ key, keep }) => ({
      key: spellList(key.map(({ expression }) => spellTyped(expression))),
      keep: keep === undefined ? 'none' : spellMillis(keep),
    }),
    operands: ({ key }, spellColumn) => ({
      key: spellList(key.map(({ expression }) => spellExpression(expression, spellColumn))),
    }),
    result: ({ inputColumns }) => ({ columns: inputColumns.map(({ name }) => name) }),
  },
  group: {
    ...aggregation,
    parts: (query) => ({ ...groupParts(query), keep: query.keep === undefined ? 'none' : spellMillis(query.keep) }),
  },
  window: {
    ...aggregation,
    parts(query) {
      const { window, inputColumns, allowedLateness } = query;
      const zone = window.timeZone ?? { id: 'none' };
      return {
        window: spellWindow(window),
        time: window.time,
        timeZone: 'id' in zone ? zone.id : `column ${inputColumns[zone.column].name}`,
        ...(window.lastZone !== undefined && { lastZone: window.lastZone }),
        repeatedHour: window.repeatedHour,
        ...groupParts(query),
        allowedLateness: allowedLateness === 0 ? 'none' : spellMillis(allowedLateness),
      };
    },
  },
  top: {
    parts: ({ inputColumns, partitionBy, orderBy, limit }) => ({
      columns: spellList(inputColumns.map(({ name, type }) => `${name} ${typeName(type)}`)),
      partitionBy: spellList(partitionBy.map(({ expression }) => spellTyped(expression))),
      orderBy: spellList(
        orderBy.map(
          ({ expression, descending, nullsFirst }) =>
            `${spellExpression(expression)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
        ),
      ),
      limit: `${limit}`,
    }),
    operands: ({ partitionBy, orderBy }, spellColumn) => ({
      partitionBy: spellList(partitionBy.map(({ expression }) => spellExpression(expression, spellColumn))),
      orderBy: spellList(orderBy.map(({ expression }) => spellExpression(expression, spellColumn))),
    }),
    result: ({ inputColumns }) => ({ columns: [...inputColumns.map(({ name }) => name), 'rank'] }),
  },
};

const kindOf = (query: QueryPlan): KindSignature<QueryPlan> => kinds[query.kind] as KindSignature<QueryPlan>;

/** One way by which rows come from a source or a query with state, spelt in terms of that origin. */
interface SpeltRoute {
  readonly origin: SourcePlan | QueryPlan;
  readonly conditions: readonly string[];
  readonly columns: readonly string[];
}

type FieldSpeller = (column: FieldColumn | MetadataColumn) => string;

const fieldName: FieldSpeller = ({ name }) => name;
const fieldDeclaration: FieldSpeller = (column) => {
  const place = column.from === 'field' ? column.path : [column.metadata, column.header];
  return JSON.stringify([place, typeName(column.type), column.pattern, column.epoch]);
};

/** Columns that each read the one before twice would double in length each time. */
const longestSpelling = 300;

const among =
  (columns: readonly string[]): ColumnSpeller =>
  ({ index, name }) =>
    columns[index] ?? name;

function spellOver(columns: readonly string[], expression: Expression): string {
  const text = spellExpression(expression, among(columns));
  return text.length > longestSpelling ? `${text.slice(0, 60)}…${digestOf(text)}` : text;
}

function through(route: SpeltRoute, condition: Expression | undefined, select?: readonly Expression[]): SpeltRoute {
  const { origin, conditions, columns } = route;
  return {
    origin,
    conditions: condition === undefined ? conditions : [...conditions, spellOver(columns, condition)],
    columns: select?.map((expression) => spellOver(columns, expression)) ?? columns,
  };
}

function sourceColumnsOf(source: SourcePlan, spellField: FieldSpeller): string[] {
  const columns = source.columns.map((column) => (column.from === 'expression' ? '' : spellField(column)));
  for (const [index, column] of source.columns.entries()) {
    if (column.from === 'expression') columns[index] = spellOver(columns, column.expression);
  }
  return columns;
}

function routesOutOf(plan: Plan, { from, name }: QueryInput, spellField: FieldSpeller): SpeltRoute[] {
  if (from === 'source') {
    const origin = plan.sources.find((source) => source.name === name) as SourcePlan;
    return [{ origin, conditions: [], columns: sourceColumnsOf(origin, spellField) }];
  }
  const query = plan.queries.find((each) => each.name === name) as QueryPlan;
  const { result } = kindOf(query);
  const select = query.select.map(({ expression }) => expression);
  const routes = isStateful(query)
    ? [{ origin: query, conditions: [], columns: [] }]
    : routesInto(plan, query, spellField);
  return routes.map((route) => {
    const { columns, having, condition } = result(query, route.columns);
    const conditions = condition === undefined ? route.conditions : [...route.conditions, condition];
    return through({ ...route, columns, conditions }, having, select);
  });
}

function routesInto(plan: Plan, query: QueryPlan, spellField: FieldSpeller): SpeltRoute[] {
  return query.inputs.flatMap((input) =>
    routesOutOf(plan, input, spellField).map((route) => through(through(route, undefined, input.columns), query.where)),
  );
}

const isSource = (origin: SpeltRoute['origin']): origin is SourcePlan => 'connector' in origin;

function timeRulesOf(plan: Plan, source: SourcePlan): unknown[] {
  const { timeZone, ambiguousTime, eventTime } = source;
  const columns = sourceColumnsOf(source, fieldDeclaration);
  const zone = 'id' in timeZone ? timeZone.id : 'column' in timeZone ? columns[timeZone.column] : timeZone.name;
  return [plan.timeZone, zone, ambiguousTime, eventTime && columns[eventTime.column]];
}

/** Undefined for a query that keeps no state. */
export function signatureOf(plan: Plan, query: QueryPlan): Signature | undefined {
  const { parts, operands } = kindOf(query);
  const own = parts(query, plan);
  if (own === undefined) return undefined;
  const routes = routesInto(plan, query, fieldName);
  const origins = routes.map(({ origin }) =>
    isSource(origin) ? `source ${origin.name}` : `query ${stateIdOf(origin)}`,
  );
  const spellings = routes.map(({ columns }) => operands(query, among(columns), plan));
  const eitherOf = (part: string): string => [...new Set(spellings.map((each) => each[part]))].sort().join(' or ');
  const rules = routesInto(plan, query, fieldDeclaration).map(({ origin, conditions, columns }) =>
    digestOf([isSource(origin) && timeRulesOf(plan, origin), conditions, operands(query, among(columns), plan)]),
  );
  return {
    parts: { from: [...new Set(origins)].sort().join(', '), ...own, ...changeParts(query, plan) },
    definitions: Object.fromEntries(Object.keys(spellings[0]).map((part) => [part, eitherOf(part)])),
    rules: digestOf(rules.sort()),
  };
}

function originDigestOf(plan: Plan, origin: SpeltRoute['origin']): string {
  if (isSource(origin)) return origin.name;
  const { parts, definitions, rules } = signatureOf(plan, origin) as Signature;
  const inputs = routesInto(plan, origin, fieldName).map((route) => originDigestOf(plan, route.origin));
  // Two of the parts that are left out hold an id and an order, and the inputs and the definitions say the same without.
  const own = { ...parts, from: '', aggregates: '', input: undefined, 'changes go to': undefined };
  return digestOf([own, definitions, rules, inputs.sort()]);
}

/** A digest of which rows a query gives, whatever it is called and whichever of their columns it selects. */
export function rowsDigestOf(plan: Plan, { name }: Pick<QueryPlan, 'name'>): string {
  const routes = routesOutOf(plan, { from: 'query', name }, fieldName);
  return digestOf(routes.map(({ origin, conditions }) => digestOf([originDigestOf(plan, origin), conditions])).sort());
}

/** A digest of how a query's output columns are made from those rows. */
export function columnsDigestOf(plan: Plan, { name }: Pick<QueryPlan, 'name'>): string {
  return digestOf(routesOutOf(plan, { from: 'query', name }, fieldName).map(({ columns }) => columns));
}

/** The indexes of the columns that a deduplication's rows had under the plan of an edit. One that is gone is past the last. */
export function shippedColumnsOf(plan: Plan, query: QueryPlan): (edit: number) => number[] {
  const current = passedColumnsOf(plan, query);
  const spelt = referencesTo(query.inputColumns).map((column) => spellTyped(column));
  return (edit) => {
    const earlier = query.history?.earlierColumns?.find(({ before }) => edit < before);
    return earlier?.columns.map((column) => (spelt.includes(column) ? spelt.indexOf(column) : spelt.length)) ?? current;
  };
}
