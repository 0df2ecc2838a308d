/** All that the tasks know of each kind of stateful query. */
import type { Expression } from '../expressions/expression.js';
import type { Environment } from '../expressions/function-definition.js';
import type { Row } from '../expressions/value.js';
import { placesByWallClock } from '../plan/across-zones.js';
import { queriesFedBy } from '../plan/graph.js';
import type { Plan } from '../plan/nodes/plan.js';
import { byKind, isMerging, ownWindowOf, type StatefulQuery, type MergingQuery } from '../plan/nodes/query-kinds.js';
import {
  stepOf,
  zoneColumnOf,
  type ChangesQuery,
  type DeduplicateQuery,
  type GroupQuery,
  type TopQuery,
  type WindowPlan,
  type WindowQuery,
} from '../plan/nodes/query-plan.js';
import { unionOf } from '../plan/streams.js';
import { passedColumnsOf } from '../plan/used-columns.js';
import { lengthOf, type Duration } from '../time/duration.js';
import { millisPerDay } from '../time/instant.js';
import { firstZoneLead, lastZoneDelay } from '../time/zone-extremes.js';
import { GridCollector, type SharedTotals } from './grid/grid-collector.js';
import { GridState } from './grid/grid-state.js';
import { GroupCollector } from './group/group-collector.js';
import { GroupState } from './group/group-state.js';
import { DeduplicateCollector } from './keyed/deduplicate-collector.js';
import type { Collector, PartialReach, QueryState } from './operator.js';
import { SessionCollector } from './session/session-collector.js';
import { SessionState } from './session/session-state.js';
import { LiveTopState } from './top/live-top-state.js';
import { TopCollector } from './top/top-collector.js';
import { topInputOf } from './top/top-input.js';
import { TopState } from './top/top-state.js';
import { describeResult } from './windows/describe-result.js';

/** A change stream's rows go to its mergers with all that follows from them, and not through a collector. */
export type CollectingQuery = Exclude<StatefulQuery, ChangesQuery>;

export interface Operator {
  /** The clock whose watermark makes its results due. */
  readonly time: 'event' | 'processing';
  /** About how long its slices are. */
  readonly sliceLength: number;
  /** At most how long it keeps an input row, on a clock that never changes. */
  readonly retention: number;
  /** Tested on each result before `select`. */
  readonly having?: Expression;
}

export interface CollectingOperator extends Operator {
  createCollector(environment: Environment, shared: SharedTotals): Collector;
}

export interface MergingOperator extends CollectingOperator {
  createState(): QueryState;
  /** Milliseconds between running results. */
  readonly emitEvery?: number;
  /** Names a result in a message. */
  describeResult(identity: Row): string;
  /** Where its coverage begins, when it reads results of windows that are whole only `from` a time. */
  coverageAfter(window: WindowPlan | undefined, from: number, reach: PartialReach): number;
}

const eachCommit = 0;

function longestOf(duration: Duration): number {
  return duration.unit === 'months' ? duration.count * 31 * millisPerDay : lengthOf(duration);
}

/** When the first window across zones opens that holds none of the partial ones. */
function coverageAcrossZones(from: number, { wallClockEnd }: PartialReach): number {
  return Math.max(from, wallClockEnd - firstZoneLead);
}

function windowOperator(query: WindowQuery): MergingOperator {
  const { window, having, emitEvery, allowedLateness } = query;
  const isSession = window.type === 'session';
  return {
    createCollector: (environment, shared) =>
      isSession
        ? new SessionCollector(query, window, environment)
        : new GridCollector(query, window, environment, shared),
    createState: () => (isSession ? new SessionState(query, window) : new GridState(query, window)),
    time: window.time,
    sliceLength: isSession ? window.gap : longestOf(stepOf(window)),
    retention: (isSession ? window.gap : longestOf(window.size)) + allowedLateness,
    having,
    emitEvery,
    describeResult: (identity) => describeResult(query, identity),
    coverageAfter(fine, from, reach) {
      if (placesByWallClock(window)) return coverageAcrossZones(from, reach);
      // Each zone's days lie within its own months, so a partial day in one zone says nothing of another zone's month.
      return fine?.type === 'tumble' && zoneColumnOf(window) !== undefined ? from : Math.max(from, reach.time + 1);
    },
  };
}

function topOperator(query: TopQuery, plan: Plan): MergingOperator {
  const input = topInputOf(query, plan);
  return {
    createCollector: (environment) => new TopCollector(query, input, environment),
    createState: () => new (query.takesChanges ? LiveTopState : TopState)(query, input),
    emitEvery: query.takesChanges ? (query.emitEvery ?? eachCommit) : undefined,
    time: 'event',
    sliceLength: 0,
    retention: 0,
    describeResult: () => 'a ranked row',
    coverageAfter(window, from, reach) {
      if (input.spansZones) return reach.wallClockEnd + lastZoneDelay;
      return window?.lastZone === undefined ? Math.max(from, reach.time + 1) : coverageAcrossZones(from, reach);
    },
  };
}

function groupOperator(query: GroupQuery, plan: Plan): MergingOperator {
  const hasEventTime = unionOf(plan, query).lineages.every(({ time }) => time !== undefined);
  return {
    createCollector: (environment, shared) => new GroupCollector(query, hasEventTime, environment, shared),
    createState: () => new GroupState(query, hasEventTime),
    time: 'event',
    sliceLength: 0,
    retention: 0,
    having: query.having,
    emitEvery: query.emitEvery ?? eachCommit,
    describeResult: (identity) => describeResult(query, identity),
    coverageAfter: (_window, from) => from,
  };
}

function deduplicateOperator(query: DeduplicateQuery, plan: Plan): CollectingOperator {
  const fed = queriesFedBy(plan, query);
  const cargo = {
    columns: passedColumnsOf(plan, query),
    hasRecordKey: [query, ...fed].some((each) => each.into.length > 0 && !isMerging(each)),
    hasProcessingTime: fed.some((each) => ownWindowOf(each)?.time === 'processing'),
  };
  return {
    createCollector: (environment) => new DeduplicateCollector(query, cargo, environment),
    time: 'event',
    sliceLength: query.within,
    retention: 0,
  };
}

export const mergingOperatorOf = byKind<MergingOperator, [Plan], MergingQuery>({
  window: windowOperator,
  group: groupOperator,
  top: topOperator,
});

export function collectingOperatorOf(query: CollectingQuery, plan: Plan): CollectingOperator {
  return isMerging(query) ? mergingOperatorOf(query, plan) : deduplicateOperator(query, plan);
}

export function operatorOf(query: StatefulQuery, plan: Plan): Operator {
  return query.kind === 'changes' ? { time: 'event', sliceLength: 0, retention: 0 } : collectingOperatorOf(query, plan);
}
