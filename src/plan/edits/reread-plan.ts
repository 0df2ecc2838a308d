/**
 * A rebuild reads old records through a copy of the whole plan, so a record that fails anywhere counts nowhere, as it
 * did the first time. The copy writes to no sink. Its queries keep their state ids where they are rebuilt, so what they
 * collect meets the rows that are read live.
 */
import { BOOLEAN } from '../../expressions/data-type.js';
import type { Expression } from '../../expressions/expression.js';
import { freeName } from '../changes/follow-changes.js';
import type { Rebuild } from '../nodes/edit.js';
import type { Plan } from '../nodes/plan.js';
import { isStateful } from '../nodes/query-kinds.js';
import { stateIdOf, type QueryPlan } from '../nodes/query-plan.js';
import type { SourcePlan } from '../nodes/source-plan.js';
import { addedAggregatesOf, isFresh, rereadName } from './last-edit.js';

const never: Expression = { kind: 'literal', type: BOOLEAN, value: false };

function rereadSource(plan: Plan, source: SourcePlan): SourcePlan {
  const eventTime = source.eventTime && { ...source.eventTime, idleAfter: undefined, advanceAfter: undefined };
  return { ...source, name: rereadName(plan, source.name), eventTime, onError: { action: 'skip' } };
}

/** Collects for the query's added aggregates, and leaves the others empty. */
function additionsTo(plan: Plan, query: QueryPlan): QueryPlan[] {
  const added = addedAggregatesOf(plan, query);
  if (added.length === 0 || !('aggregates' in query)) return [];
  const aggregates = query.aggregates.map((call, index) => (added.includes(index) ? call : { ...call, filter: never }));
  return [{ ...query, name: freeName(plan, `${query.name}.added`), stateId: stateIdOf(query), aggregates, into: [] }];
}

function copyOf(plan: Plan, query: QueryPlan, { shadows }: Rebuild): QueryPlan {
  if (!isStateful(query) || isFresh(plan, query)) return query;
  const stateId = rereadName(plan, stateIdOf(query));
  const shadow = shadows.find((each) => each.query === stateIdOf(query));
  if (shadow === undefined) return { ...query, stateId, rereadAs: 'rehearsal' };
  const history = { edit: 0, wholeFrom: shadow.wholeFrom, cut: query.history?.cut };
  return { ...query, stateId, history, rereadAs: 'shadow' };
}

/** Undefined unless a rebuild is under way. */
export function rereadPlanOf(plan: Plan): Plan | undefined {
  const rebuild = plan.edit?.rebuild;
  if (rebuild === undefined) return undefined;
  const queries = plan.queries
    .flatMap((query) => [copyOf(plan, query, rebuild), ...additionsTo(plan, query)])
    .map((query) => ({
      ...query,
      inputs: query.inputs.map((input) =>
        input.from === 'source' ? { ...input, name: rereadName(plan, input.name) } : input,
      ),
    }));
  return {
    ...plan,
    isReread: true,
    partialWindows: 'skip',
    sources: plan.sources.map((source) => rereadSource(plan, source)),
    queries,
    sinks: plan.sinks.map((sink) => ({ ...sink, requiredColumns: undefined })),
  };
}
