/** Tells the user what an edit does, before it is made and when it is. */
import { addedAggregatesOf } from '../../plan/edits/last-edit.js';
import type { RereadRange } from '../../plan/nodes/edit.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isSettling, isStateful } from '../../plan/nodes/query-kinds.js';
import { ownerOf, type QueryPlan } from '../../plan/nodes/query-plan.js';
import { outputOf } from '../../plan/streams.js';
import { counted } from '../../support/wording.js';
import { signatureOf } from '../signature.js';
import { mixedRulesWarning, nameOf } from '../stored-queries.js';
import type { Fate, Fates } from './fates.js';
import { describeAdded, describeQueryTime } from './history.js';
import type { Reach } from './reach.js';
import { withOnly } from './stored-aggregates.js';

export function describeQuery(query: QueryPlan): string {
  if (query.kind === 'deduplicate') return `the deduplication of ${ownerOf(query)}`;
  return query.kind === 'changes' ? `source ${ownerOf(query)}` : `query ${query.name}`;
}

function countDropped({ history }: Pick<QueryPlan, 'history'>): number {
  return history?.aggregates?.filter(({ isDropped }) => isDropped).length ?? 0;
}

function lineOn(plan: Plan, query: QueryPlan, { kind, before, reason }: Fate, from: number | undefined): string {
  const subject = describeQuery(query);
  const start =
    from === -Infinity
      ? 'the start of its input'
      : from === Infinity
        ? 'now'
        : from && describeQueryTime(plan, query, from);
  if (kind === 'added') return `${subject} is new, and is computed from ${start}`;
  if (kind === 'replaced') return `${subject} is rebuilt from ${start}, since ${reason}`;
  const dropped = countDropped(query) - countDropped(before ?? {});
  const changes = [
    ...(from === undefined ? [] : [`computes ${describeAdded(plan, query)} from ${start}`]),
    ...(dropped > 0 ? [`drops ${counted(dropped, 'aggregate')}`] : []),
  ];
  return [`${subject} resumes`, ...changes].join(', and ');
}

/** Whether its input is read as it was, as far as that can be told. */
function hasSameRules(plan: Plan, query: QueryPlan, { before }: Fate): boolean {
  if (before?.rules === undefined || countDropped(query) > countDropped(before)) return true;
  if (query.history?.earlierColumns?.at(-1)?.before === plan.edit?.number) return true;
  const added = addedAggregatesOf(plan, query);
  const earlier =
    'aggregates' in query
      ? withOnly(
          query,
          query.aggregates.filter((_, index) => !added.includes(index)),
        )
      : query;
  return signatureOf(plan, earlier)?.rules === before.rules;
}

function warningOn(plan: Plan, query: QueryPlan, fate: Fate, isRevision: boolean): string | undefined {
  if (fate.kind === 'kept') return hasSameRules(plan, query, fate) ? undefined : mixedRulesWarning(query.name);
  const { updates, retracts } = outputOf(plan, query);
  if (fate.kind === 'added' || !isRevision || !updates || isSettling(query)) return undefined;
  const cure = retracts
    ? 'delete them, or write to a new table or topic'
    : 'daymark backfill withdraws them once their windows have closed';
  return `rows that ${describeQuery(query)} wrote under the last revision stay in its sinks if this one has none with their key; ${cure}`;
}

export function describeEdit(
  { plan, fates, removed, isRevision }: Fates,
  reach: Reach,
  ranges: readonly RereadRange[],
): { lines: string[]; warnings: string[] } {
  const queries = plan.queries.filter(isStateful).map((query) => ({ query, fate: fates.get(query.name) as Fate }));
  const records = ranges.reduce((sum, { from, to }) => sum + to - from, 0);
  return {
    lines: [
      ...queries.map(({ query, fate }) => lineOn(plan, query, fate, reach.rebuilt.get(query.name))),
      ...(records === 0 ? [] : [`that reads up to ${counted(records, 'record')} again`]),
    ],
    warnings: [
      ...removed.map((each) => `query ${nameOf(each)} is gone, and its open windows are dropped`),
      ...queries.flatMap(({ query, fate }) => warningOn(plan, query, fate, isRevision) ?? []),
    ],
  };
}
