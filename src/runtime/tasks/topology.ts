/** What the tasks need to know of the plan's graph. */
import { isStateful, type StatefulQuery } from '../../operators/stateful.js';
import { millisOfDuration } from '../../plan/grid/ruler.js';
import { sourcesOf } from '../../plan/lineage.js';
import type { Plan } from '../../plan/plan.js';
import type { QueryInput, QueryPlan } from '../../plan/query-plan.js';
import type { SourcePlan } from '../../plan/source-plan.js';
import type { Duration } from '../../time/duration.js';
import { millisPerDay, millisPerHour } from '../../time/instant.js';

export type Producer = Pick<QueryInput, 'from' | 'name'>;

/** Each query that reads a source or a query, once for each time that it does. */
export function consumersOf(plan: Plan, { from, name }: Producer): { query: QueryPlan; input: QueryInput }[] {
  return plan.queries.flatMap((query) =>
    query.inputs.filter((input) => input.from === from && input.name === name).map((input) => ({ query, input })),
  );
}

/** The stateful queries that a producer's rows reach next, through any queries with no state. */
export function nextStagesOf(plan: Plan, producer: Producer): StatefulQuery[] {
  const stages = consumersOf(plan, producer).flatMap(({ query }) =>
    isStateful(query) ? [query] : nextStagesOf(plan, { from: 'query', name: query.name }),
  );
  return [...new Set(stages)];
}

export function isOnProcessingTime(query: StatefulQuery): boolean {
  return query.kind === 'window' && query.window.time === 'processing';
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

function longestOf(duration: Duration): number {
  return duration.unit === 'months' ? duration.count * 31 * millisPerDay : millisOfDuration(duration);
}

/** About how long the query's slices are. */
export function sliceLengthOf(query: StatefulQuery): number {
  if (query.kind === 'top') return 0;
  const { window } = query;
  if (window.type === 'session') return window.gap;
  return longestOf(window.type === 'tumble' ? window.size : window.type === 'hop' ? window.slide : window.step);
}

/** More than a change of the clock adds to a window, and than zones differ when top-N waits for the last of them. */
const zoneSlack = 26 * millisPerHour;

/** At most how far the watermark must go past a result of this query for every later stage to be done with it. */
export function reachAfter(plan: Plan, query: StatefulQuery): number {
  const reaches = nextStagesOf(plan, { from: 'query', name: query.name }).map((stage) => {
    if (stage.kind === 'top') return zoneSlack + reachAfter(plan, stage);
    const length = stage.window.type === 'session' ? stage.window.gap : longestOf(stage.window.size);
    return length + stage.allowedLateness + zoneSlack + reachAfter(plan, stage);
  });
  return Math.max(0, ...reaches);
}
