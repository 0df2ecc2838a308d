/** What the last edit means for a query. */
import type { Plan } from '../nodes/plan.js';
import type { QueryPlan } from '../nodes/query-plan.js';
import type { PartitionId } from '../nodes/source-plan.js';

export const editOf = ({ edit }: Pick<Plan, 'edit'>): number => edit?.number ?? 0;

/** Whether the last edit began its state. */
export function isFresh(plan: Plan, { history }: QueryPlan): boolean {
  return history?.edit === plan.edit?.number && history !== undefined;
}

/** The indexes of the aggregates that the last edit added to state that was there. */
export function addedAggregatesOf(plan: Plan, { history }: QueryPlan): number[] {
  return (history?.aggregates ?? []).flatMap(({ edit, isDropped }, index) =>
    edit === plan.edit?.number && !isDropped ? index : [],
  );
}

export function isRebuilt(plan: Plan, query: QueryPlan): boolean {
  return isFresh(plan, query) || addedAggregatesOf(plan, query).length > 0;
}

/** Undefined if what a plan of that edit wrote holds all of them. */
export function aggregateCountAt(edit: number, { history }: QueryPlan): number | undefined {
  const count = history?.aggregates?.findIndex((each) => each.edit > edit);
  return count === -1 ? undefined : count;
}

/** The name under which a source or a query's state goes while the last edit's rebuild reads it again. */
export function rereadName(plan: Pick<Plan, 'edit'>, name: string): string {
  return `${name} (rebuild ${editOf(plan)})`;
}

export function rereadIdOf(plan: Pick<Plan, 'edit'>, id: PartitionId): PartitionId {
  return { ...id, source: rereadName(plan, id.source) };
}

/** The sources, by their own names, of which the rebuild reads something. */
export function rereadSourcesOf({ edit }: Pick<Plan, 'edit'>): string[] {
  return [...new Set(edit?.rebuild?.ranges.map(({ id }) => id.source))];
}
