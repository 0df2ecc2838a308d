/**
 * Fits a plan to the queries that a pipeline has stored. A query's state is kept under an id, which is the name that it
 * had when the pipeline first ran, and its aggregates in the order that they had then.
 */
import { isDeepStrictEqual } from 'node:util';
import type { QueryHistory } from '../plan/nodes/edit.js';
import type { Plan } from '../plan/nodes/plan.js';
import { stateIdOf, type QueryPlan } from '../plan/nodes/query-plan.js';
import { inStoredOrder } from './edits/stored-aggregates.js';
import { pairUp } from './pairing.js';
import { signatureOf, type Parts, type Signature } from './signature.js';

/** The first release stored only the id and the parts. The rest is added when its last replica has left. */
export interface StoredQuery extends Partial<Signature> {
  /** The id. */
  readonly query: string;
  readonly parts: Parts;
  /** Its name in the plan that last ran. */
  readonly name?: string;
  readonly history?: QueryHistory;
}

export interface Fit {
  /** The plan with its queries' ids and orders. It can run only if there are no misfits. */
  readonly plan: Plan;
  /** By a query's name, the stored one that it goes on from. */
  readonly pairs: ReadonlyMap<string, StoredQuery>;
  /** How many queries are new, gone or changed. */
  readonly misfits: number;
  readonly warnings: readonly string[];
}

export function storedQueriesOf(plan: Plan): StoredQuery[] {
  return plan.queries.flatMap((query) => {
    const signature = signatureOf(plan, query);
    return signature === undefined
      ? []
      : { query: stateIdOf(query), name: query.name, ...signature, ...(query.history && { history: query.history }) };
  });
}

export const nameOf = ({ query, name = query }: StoredQuery): string => name;

/** The query as it must be to go on from that state. */
function asStored(query: QueryPlan, { query: stateId, parts, history }: StoredQuery): QueryPlan {
  const ordered =
    'aggregates' in query ? inStoredOrder(query, parts.aggregates ?? 'none', history?.aggregates) : undefined;
  return { ...(ordered?.query ?? query), stateId, ...(history && { history }) };
}

const differing = (before: Parts, after: Parts): string[] =>
  Object.keys({ ...before, ...after }).filter((part) => before[part] !== after[part]);

/** The parts in which a query differs from the stored one, by their shape or by their meaning. */
export function changedParts(stored: StoredQuery, { parts, definitions }: Signature): string[] {
  return [
    ...new Set([...differing(stored.parts, parts), ...differing(stored.definitions ?? definitions, definitions)]),
  ];
}

export function describeChanges(name: string, stored: StoredQuery, own: Signature, parts: readonly string[]): string[] {
  return parts.map((part) => {
    const isOfShape = stored.parts[part] !== own.parts[part];
    const [before, after] = isOfShape ? [stored.parts, own.parts] : [stored.definitions, own.definitions];
    return `query ${name}: ${part} was [${before?.[part] ?? 'none'}] and is now [${after[part] ?? 'none'}]`;
  });
}

function warningsOf(name: string, stored: StoredQuery, { rules }: Signature): string[] {
  if (stored.rules === undefined) {
    if (nameOf(stored) === name) return [];
    return [
      `query ${name} goes on with the open windows of query ${nameOf(stored)}, whose filter was not recorded; that is right only if it is the same query`,
    ];
  }
  return stored.rules === rules ? [] : [mixedRulesWarning(name)];
}

export function mixedRulesWarning(name: string): string {
  return `an edit has changed how the input of query ${name} is read or filtered, so the windows that are open now mix the old rule with the new; a new revision counts them under one`;
}

const firstReleaseWarning =
  'the stored state was begun by a release that followed no changes, so this run goes on as that one did: updates and deletes are rejected, and a query over running results sees only the final ones; to follow them, give the pipeline a new revision';

export function fitToStored(plan: Plan, stored: readonly StoredQuery[]): Fit {
  const own = fitEitherWay(plan, stored);
  if (own.misfits === 0 || plan.firstReleaseGraph === undefined) return own;
  const earlier = fitEitherWay({ ...plan, ...plan.firstReleaseGraph, firstReleaseGraph: undefined }, stored);
  return earlier.misfits > 0 ? own : { ...earlier, warnings: [firstReleaseWarning, ...earlier.warnings] };
}

/** An edit that gives one query the filter that another had looks like a rename, until that leaves a query over. */
function fitEitherWay(plan: Plan, stored: readonly StoredQuery[]): Fit {
  const bySignature = fit(plan, stored, true);
  if (bySignature.misfits === 0) return bySignature;
  const byName = fit(plan, stored, false);
  return byName.misfits < bySignature.misfits ? byName : bySignature;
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
    changedParts(candidate, signatureAs(query, candidate)).length === 0;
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

  const current = storedQueriesOf(plan).flatMap((each) => {
    const before = pairs.get(nameOf(each));
    return before === undefined ? [] : { name: nameOf(each), before, own: each as Signature };
  });
  const changed = current.filter(({ before, own }) => changedParts(before, own).length > 0);
  const misfits = stored.length - pairs.size + unpaired().length + changed.length;
  return { plan, pairs, misfits, warnings: current.flatMap(({ name, before, own }) => warningsOf(name, before, own)) };
}

/** Whether two plans keep their state under the same ids and in the same order. */
export function isStoredAlike(left: Plan, right: Plan): boolean {
  const layoutOf = (plan: Plan): unknown => storedQueriesOf(plan).map(({ query, parts }) => [query, parts]);
  return isDeepStrictEqual(layoutOf(left), layoutOf(right));
}
