/**
 * The first release read only the inserts of a script's change events, and gave a query over running results only the
 * final ones. A file that ran then goes on so where it could not follow the changes.
 */
import { quote } from '../../support/errors.js';
import { checkChanges } from '../checks/changes.js';
import { Findings } from '../checks/findings.js';
import type { Plan } from '../nodes/plan.js';
import { isMerging, takesChanges } from '../nodes/query-kinds.js';
import type { QueryPlan } from '../nodes/query-plan.js';
import type { SinkPlan } from '../nodes/sink-plan.js';
import { hasChangeFormat } from '../nodes/source-plan.js';
import { outputOf } from '../streams.js';
import { followChanges } from './follow-changes.js';
import { cannotTakeBack } from './settle-rows.js';

export interface ChosenChanges {
  readonly plan: Plan;
  /** The plan as the first release ran it, if that is another. */
  readonly earlier?: Plan;
  /** Why that one was chosen, if it was. */
  readonly reason?: string;
}

const followsChanges = ({ queries }: Plan): boolean =>
  queries.some((query) => query.kind === 'changes' || takesChanges(query));

/** A bounded run that would stop at the first update loses nothing by writing the rows that are left. */
function takesRowsLeft(plan: Plan, query: QueryPlan, sink: SinkPlan, ends: boolean): boolean {
  const { retracts, sources } = outputOf(plan, query);
  return ends && retracts === true && cannotTakeBack(sink) && sources.every(({ onError }) => onError.action === 'fail');
}

function obstacleIn(plan: Plan, earlier: Plan, ends: boolean): string | undefined {
  const findings = new Findings();
  for (const query of plan.queries) checkChanges(plan, query, findings);
  if (findings.errors.length > 0) return findings.errors[0].message;
  for (const before of earlier.queries.filter((query) => !outputOf(earlier, query).updates)) {
    const query = plan.queries.find(({ name }) => name === before.name) as QueryPlan;
    if (!outputOf(plan, query).updates) continue;
    const sink = plan.sinks.find(
      (each) => query.into.includes(each.name) && each.isInsertOnly && !takesRowsLeft(plan, query, each, ends),
    );
    if (sink !== undefined)
      return `table ${quote(sink.name)} cannot take changes, as upsert-kafka, jdbc with a PRIMARY KEY and the format debezium-json can`;
  }
  return undefined;
}

/** `ends` says that the run ends by closing all that is open. */
export function chooseChanges(draft: Plan, ends: boolean): ChosenChanges {
  const plan = followChanges(draft, true);
  if (!followsChanges(plan)) return { plan };
  const earlier = followChanges(draft, false);
  const hasNoWindow = (query: QueryPlan): boolean => isMerging(query) && outputOf(draft, query).window === undefined;
  const isNew = draft.queries.some(hasNoWindow) || draft.sinks.some(hasChangeFormat);
  if (isNew || followsChanges(earlier)) return { plan };
  const reason = obstacleIn(plan, earlier, ends);
  return reason === undefined ? { plan, earlier } : { plan: earlier, reason };
}
