/** The queries whose rows a backfill recomputes, and how far the pipeline has closed their windows. */
import { constantOf } from '../../expressions/compile.js';
import type { Environment } from '../../expressions/function-definition.js';
import type { Row, Value } from '../../expressions/value.js';
import { zoneOf } from '../../plan/edits/recount-reach.js';
import { hasOneZone } from '../../plan/edits/window-reach.js';
import { resultQueriesOf } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { ownerOf, stateIdOf, zoneGroupOf, type GridWindow, type QueryPlan } from '../../plan/nodes/query-plan.js';
import { outputOf } from '../../plan/streams.js';
import { latenessOf, stageOf } from '../../state/edits/reach.js';

import { PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import type { Instant } from '../../time/instant.js';
import { findTimeZone, timeZoneOf } from '../../time/zones.js';
import type { ProgressLog } from '../kafka-host/stored/progress-log.js';

/**
 * A query that writes the results of a grid on event time to a sink. Sessions are left out: a late record joins them
 * across the bounds of any range.
 */
export interface Writer {
  readonly query: QueryPlan;
  readonly window: GridWindow;
  /** The wall clock at which the window of the row with this identity begins. */
  readonly startOf: (identity: Row) => number;
}

function writerOf(plan: Plan, query: QueryPlan): Writer | undefined {
  const { window, key, lineages } = outputOf(plan, query);
  const aggregation = lineages.at(0)?.aggregation;
  if (
    window?.time !== 'event' ||
    window.type === 'session' ||
    key === undefined ||
    !lineages.every((each) => each.aggregation)
  )
    return undefined;
  if (window.bounds !== 'instant' || aggregation === undefined)
    return { query, window, startOf: ([start]) => start as number };
  const zoneName = aggregation.groupBy.at(zoneGroupOf(aggregation))?.name;
  const place = hasOneZone(window) ? -1 : key.findIndex(({ name }) => name === zoneName);
  const fallback = hasOneZone(window) ? zoneOf(window) : timeZoneOf(plan.timeZone);
  const startOf = (identity: Row): number =>
    ((place < 0 ? undefined : findTimeZone(String(identity[place]))) ?? fallback).toWallClock(identity[0] as Instant);
  return { query, window, startOf };
}

/** `name` picks one. */
export function writersOf(plan: Plan, name: string | undefined): { writers: Writer[]; others: QueryPlan[] } {
  const all = plan.queries.filter(({ into }) => into.length > 0);
  const chosen = all.filter((query) => name === undefined || query.name === name || ownerOf(query) === name);
  if (chosen.length === 0 && name !== undefined) {
    const advice = didYouMean(name, all.map(ownerOf)) || `; it has ${[...new Set(all.map(ownerOf))].join(', ')}`;
    throw new PipelineError(`pipeline ${plan.name} has no query ${quote(name)} that writes to a sink${advice}`);
  }
  const writers = chosen.flatMap((query) => writerOf(plan, query) ?? []);
  return { writers, others: chosen.filter((query) => writers.every((writer) => writer.query !== query)) };
}

export function constantsOf(plan: Plan, { query }: Writer, environment: Environment): Map<number, Value> {
  const { lineages } = outputOf(plan, query);
  const columns = lineages.length === 1 ? lineages[0].columns : [];
  return new Map(
    columns.flatMap(({ expression, column }, index): [number, Value][] => {
      const value = expression === undefined || column !== undefined ? undefined : constantOf(expression, environment);
      return value === undefined ? [] : [[index, value]];
    }),
  );
}

/** The time of the last results of the writer that every merger has made final. */
export function closedThrough(
  plan: Plan,
  { query }: Writer,

  progress: ProgressLog,
): number {
  const { sources } = outputOf(plan, query);
  const readers = progress.readers().filter(({ id }) => sources.some(({ name }) => name === id.source));
  if (readers.length > 0 && readers.every(({ state }) => state?.finished) && progress.isDrained()) {
    const isCut = sources.some(({ connector }) => (connector.options.stopAt ?? 'latest') !== 'latest');
    return isCut
      ? readers.reduce((last, { state }) => Math.max(last, state?.newestEventTime ?? -Infinity), -Infinity)
      : Infinity;
  }
  const times = resultQueriesOf(plan, outputOf(plan, query)).flatMap((maker) =>
    progress.mergers().map(({ queries }) => {
      const stage = stageOf(stateIdOf(maker), queries);
      return (
        Math.min(stage?.watermark ?? -Infinity, (stage?.oldestWindow?.closesAt ?? Infinity) - 1) - latenessOf(maker)
      );
    }),
  );
  return Math.min(...times);
}
