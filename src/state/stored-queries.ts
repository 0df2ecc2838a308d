/**
 * Fits a plan to the queries that a pipeline has stored. A query's state is kept under an id, which is the name that it
 * had when the pipeline first ran, and its aggregates in the order that they had then.
 */
import { isDeepStrictEqual } from 'node:util';
import type { Expression } from '../expressions/expression.js';
import { mapColumns } from '../expressions/rewrite.js';
import type { Plan } from '../plan/nodes/plan.js';
import {
  stateIdOf,
  aggregationColumns,
  type GroupQuery,
  type QueryPlan,
  type WindowQuery,
} from '../plan/nodes/query-plan.js';
import { pairUp } from './pairing.js';
import { signatureOf, type Parts, type Signature } from './signature.js';
import { spellAggregate } from './spelling.js';

/** The first release stored only the id and the parts. The rest is added when its last replica has left. */
export interface StoredQuery extends Partial<Signature> {
  /** The id. */
  readonly query: string;
  readonly parts: Parts;
  /** Its name in the plan that last ran. */
  readonly name?: string;
}

export interface Fit {
  /** The plan with its queries' ids and orders. It is of no use if there are refusals. */
  readonly plan: Plan;
  /** A line for each difference that the state cannot survive. */
  readonly refusals: readonly string[];
  readonly warnings: readonly string[];
}

export function storedQueriesOf(plan: Plan): StoredQuery[] {
  return plan.queries.flatMap((query) => {
    const signature = signatureOf(plan, query);
    return signature === undefined ? [] : { query: stateIdOf(query), name: query.name, ...signature };
  });
}

const nameOf = ({ query, name = query }: StoredQuery): string => name;

/** The index of each aggregate in the order in which `spelt` lists them, if it lists just these. */
function orderIn(spelt: string, { aggregates }: WindowQuery | GroupQuery): number[] | undefined {
  const spellings = aggregates.map((call) => `${spellAggregate(call)}, `);
  const order: number[] = [];
  for (let rest = `${spelt}, `; rest !== ''; rest = rest.slice(spellings[order[order.length - 1]].length)) {
    const next = spellings.findIndex((each, index) => !order.includes(index) && rest.startsWith(each));
    if (next < 0) return undefined;
    order.push(next);
  }
  return order.length === aggregates.length ? order : undefined;
}

function withOrder(query: WindowQuery | GroupQuery, order: readonly number[]): QueryPlan {
  const aggregates = order.map((index) => query.aggregates[index]);
  const columns = aggregationColumns({ ...query, aggregates });
  const first = columns.length - aggregates.length;
  const moved = (expression: Expression): Expression =>
    mapColumns(expression, (column) => {
      const index = column.index < first ? column.index : first + order.indexOf(column.index - first);
      return index === column.index ? column : { ...column, index, name: columns[index].name };
    });
  const select = query.select.map(({ name, expression }) => ({ name, expression: moved(expression) }));
  return { ...query, aggregates, select, having: query.having && moved(query.having) };
}

/** The query as it must be to go on from that state. */
function asStored(query: QueryPlan, { query: stateId, parts }: StoredQuery): QueryPlan {
  if (!('aggregates' in query)) return { ...query, stateId };
  const order = orderIn(parts.aggregates ?? '', query);
  return { ...(order === undefined ? query : withOrder(query, order)), stateId };
}

function differences(name: string, before: Parts, after: Parts): string[] {
  return Object.keys({ ...before, ...after })
    .filter((part) => before[part] !== after[part])
    .map((part) => `query ${name}: ${part} was [${before[part] ?? 'none'}] and is now [${after[part] ?? 'none'}]`);
}

function refusalsOf(name: string, stored: StoredQuery, { parts, definitions }: Signature): string[] {
  const ofShape = differences(name, stored.parts, parts);
  return ofShape.length > 0 ? ofShape : differences(name, stored.definitions ?? definitions, definitions);
}

function warningsOf(name: string, stored: StoredQuery, { rules }: Signature): string[] {
  if (stored.rules === undefined) {
    if (nameOf(stored) === name) return [];
    return [
      `query ${name} goes on with the open windows of query ${nameOf(stored)}, whose filter was not recorded; that is right only if it is the same query`,
    ];
  }
  if (stored.rules === rules) return [];
  return [
    `an edit has changed how the input of query ${name} is read or filtered, so the windows that are open now mix the old rule with the new; to count them under one, backfill under a new name`,
  ];
}

const firstReleaseWarning =
  'the stored state was begun by a release that followed no changes, so this run goes on as that one did: updates and deletes are rejected, and a query over running results sees only the final ones; to follow them, run daymark reset';

export function fitToStored(plan: Plan, stored: readonly StoredQuery[]): Fit {
  const own = fitEitherWay(plan, stored);
  if (own.refusals.length === 0 || plan.firstReleaseGraph === undefined) return own;
  const earlier = fitEitherWay({ ...plan, ...plan.firstReleaseGraph, firstReleaseGraph: undefined }, stored);
  return earlier.refusals.length > 0 ? own : { ...earlier, warnings: [firstReleaseWarning, ...earlier.warnings] };
}

/** An edit that gives one query the filter that another had looks like a rename, until that leaves a query over. */
function fitEitherWay(plan: Plan, stored: readonly StoredQuery[]): Fit {
  const bySignature = fit(plan, stored, true);
  if (bySignature.refusals.length === 0) return bySignature;
  const byName = fit(plan, stored, false);
  return byName.refusals.length === 0 ? byName : bySignature;
}

function fit(original: Plan, stored: readonly StoredQuery[], allowsRenames: boolean): Fit {
  // Until it is paired, a query must not pass for the stored one that once had its name.
  let plan: Plan = {
    ...original,
    queries: original.queries.map((query) => ({ ...query, stateId: `${query.name} (new)` })),
  };
  const pairs = new Map<string, StoredQuery>();
  const signatureAs = (query: QueryPlan, candidate: StoredQuery): Signature =>
    signatureOf(plan, asStored(query, candidate)) as Signature;
  const fits = (query: QueryPlan, candidate: StoredQuery): boolean =>
    refusalsOf(query.name, candidate, signatureAs(query, candidate)).length === 0;
  const isSame = (query: QueryPlan, candidate: StoredQuery): boolean =>
    fits(query, candidate) && candidate.rules === signatureAs(query, candidate).rules;
  const isNamed = (query: QueryPlan, candidate: StoredQuery): boolean => nameOf(candidate) === query.name;
  const withRenames: (typeof fits)[] = [
    (query, candidate) => isNamed(query, candidate) && isSame(query, candidate),
    isSame,
    (query, candidate) => isNamed(query, candidate) && fits(query, candidate),
    (query, candidate) => candidate.rules === undefined && fits(query, candidate),
    isNamed,
  ];
  const surestFirst = allowsRenames ? withRenames : [isNamed];

  // A signature holds the ids of the queries that it reads, so each find makes the surer tests worth another try.
  const unpaired = (): QueryPlan[] =>
    plan.queries.filter((query) => !pairs.has(query.name) && signatureOf(plan, query));
  for (let tests = 1; tests <= surestFirst.length; tests++) {
    const taken = [...pairs.values()];
    const found = pairUp(
      unpaired(),
      stored.filter((each) => !taken.includes(each)),
      surestFirst.slice(0, tests),
    );
    for (const [{ name }, candidate] of found) pairs.set(name, candidate);
    const queries = plan.queries.map((query) =>
      found.has(query) ? asStored(query, found.get(query) as StoredQuery) : query,
    );
    plan = { ...plan, queries };
    if (found.size > 0) tests = 0;
  }

  const current = storedQueriesOf(plan);
  const judged = (judge: typeof refusalsOf): string[] =>
    current.flatMap((each) => {
      const before = pairs.get(nameOf(each));
      return before === undefined ? [] : judge(nameOf(each), before, each as Signature);
    });
  const gone = stored.filter((each) => ![...pairs.values()].includes(each));
  const refusals = [
    ...gone.map((each) => `query ${nameOf(each)} is gone, and its open windows would never be written`),
    ...judged(refusalsOf),
    ...unpaired().map(({ name }) => `query ${name} is new, and its open windows would lack what was already read`),
  ];
  return { plan, refusals, warnings: judged(warningsOf) };
}

/** Whether two plans keep their state under the same ids and in the same order. */
export function isStoredAlike(left: Plan, right: Plan): boolean {
  const layoutOf = (plan: Plan): unknown => storedQueriesOf(plan).map(({ query, parts }) => [query, parts]);
  return isDeepStrictEqual(layoutOf(left), layoutOf(right));
}
