/** What the tasks need to know of the plan's graph. */
import { operatorOf } from '../../operators/stateful.js';
import { queriesReachedBy, sourcesOf } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isStateful, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import type { Producer } from '../../plan/nodes/query-plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { producerOf } from '../../plan/streams.js';
import { millisPerHour } from '../../time/instant.js';

/** The stateful queries that a producer's rows reach next, through any queries with no state. */
export function nextStagesOf(plan: Plan, producer: Producer): StatefulQuery[] {
  return queriesReachedBy(plan, producer).filter(isStateful);
}

/** The sources whose watermarks hold the same windows open as this one's, itself among them. */
export function relatedSourcesOf(plan: Plan, source: SourcePlan): Set<string> {
  const related = plan.queries
    .filter(isStateful)
    .map((query) => sourcesOf(plan, query))
    .filter((sources) => sources.includes(source));
  const timed = related.flat().filter(({ eventTime }) => eventTime !== undefined);
  return new Set([source, ...timed].map(({ name }) => name));
}

/** More than a change of the clock adds to a window, and than zones differ when top-N waits for the last of them. */
const zoneSlack = 26 * millisPerHour;

/** At most how far the watermark must go past a result of this query for every later stage to be done with it. */
export function reachAfter(plan: Plan, query: StatefulQuery): number {
  const reaches = nextStagesOf(plan, producerOf(query)).map(
    (next) => operatorOf(next, plan).retention + zoneSlack + reachAfter(plan, next),
  );
  return Math.max(0, ...reaches);
}
