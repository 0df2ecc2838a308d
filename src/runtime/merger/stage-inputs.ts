import { partitionKey } from '../../formats/record.js';
import { rereadIdOf } from '../../plan/edits/last-edit.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isStateful, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import { stateIdOf, type Producer, type QueryPlan } from '../../plan/nodes/query-plan.js';
import type { TaskServices } from '../flow/flow.js';
import type { Senders } from '../shuffle/senders.js';
import { stageSender } from '../shuffle/shuffle.js';
import { nextStagesOf } from '../tasks/topology.js';

function feeds(plan: Plan, from: Producer['from'], name: string, query: StatefulQuery): boolean {
  return nextStagesOf(plan, { from, name }).some((next) => stateIdOf(next) === stateIdOf(query));
}

function stagesFeeding({ plan, mergers }: TaskServices, query: StatefulQuery, among: readonly QueryPlan[]): string[] {
  return among
    .filter((other) => isStateful(other) && feeds(plan, 'query', other.name, query))
    .flatMap((other) => Array.from({ length: mergers }, (_, each) => stageSender(other, each)));
}

/** The senders by which a rebuild feeds the query. Its readers are in the plan, so they are awaited before they are announced. */
export function rereadSendersOf(services: TaskServices, query: StatefulQuery): string[] {
  const reread = services.plan.isReread ? services : services.reread;
  if (reread === undefined) return [];
  const { plan } = reread;
  const ids = (plan.edit?.rebuild?.ranges ?? []).map(({ id }) => rereadIdOf(plan, id));
  const sources = new Set(
    [...new Set(ids.map(({ source }) => source))].filter((name) => feeds(plan, 'source', name, query)),
  );
  const shadows = plan.queries.filter(({ rereadAs }) => rereadAs === 'shadow');
  return [
    ...ids.filter(({ source }) => sources.has(source)).map(partitionKey),
    ...stagesFeeding(reread, query, shadows),
  ];
}

/** Gives the names of the senders that a query's stages wait for, as far as those have been announced. */
export function awaitedBy(services: TaskServices, query: StatefulQuery, senders: Senders): () => string[] {
  const { plan } = services;
  const reread = rereadSendersOf(services, query);
  if (plan.isReread) return () => reread;
  const sources = plan.sources.map(({ name }) => name).filter((name) => feeds(plan, 'source', name, query));
  const earlierStages = stagesFeeding(services, query, plan.queries);
  return () => [...senders.readersOf(sources), ...earlierStages, ...reread];
}
