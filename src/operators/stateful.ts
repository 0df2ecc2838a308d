/** All that the tasks know of each kind of stateful query. */
import type { Expression } from '../expressions/expression.js';
import type { Environment } from '../expressions/function-definition.js';
import type { Row } from '../expressions/value.js';
import type { Plan } from '../plan/nodes/plan.js';
import { byKind, type StatefulQuery } from '../plan/nodes/query-kinds.js';
import { stepOf, zoneGroupOf, type TopQuery, type WindowPlan, type WindowQuery } from '../plan/nodes/query-plan.js';
import { unionOf } from '../plan/streams.js';
import { lengthOf, type Duration } from '../time/duration.js';
import { millisPerDay } from '../time/instant.js';
import { lastZoneDelay } from '../time/zone-extremes.js';
import { GridCollector, type SharedTotals } from './grid/grid-collector.js';
import { GridState } from './grid/grid-state.js';
import type { Collector, PartialReach, QueryState } from './operator.js';
import { SessionCollector } from './session/session-collector.js';
import { SessionState } from './session/session-state.js';
import { TopCollector } from './top/top-collector.js';
import { topInputOf } from './top/top-input.js';
import { TopState } from './top/top-state.js';
import { describeResult } from './windows/describe-result.js';

export interface Operator {
  createCollector(environment: Environment, shared: SharedTotals): Collector;
  createState(): QueryState;
  /** The clock whose watermark makes its results due. */
  readonly time: 'event' | 'processing';
  /** About how long its slices are. */
  readonly sliceLength: number;
  /** At most how long it keeps an input row, on a clock that never changes. */
  readonly retention: number;
  /** Tested on each result before `select`. */
  readonly having?: Expression;
  /** Milliseconds between running results. */
  readonly emitEvery?: number;
  /** Names a result in a message. */
  describeResult(identity: Row): string;
  /** Where its coverage begins, when it reads results of windows that are whole only `from` a time. */
  coverageAfter(window: WindowPlan | undefined, from: number, reach: PartialReach): number;
}

function longestOf(duration: Duration): number {
  return duration.unit === 'months' ? duration.count * 31 * millisPerDay : lengthOf(duration);
}

function windowOperator(query: WindowQuery): Operator {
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
    // Each zone's days lie within its own months, so a partial day in one zone says nothing of another zone's month.
    coverageAfter: (fine, from, { time }) =>
      fine?.type === 'tumble' && zoneGroupOf(query) >= 0 ? from : Math.max(from, time + 1),
  };
}

function topOperator(query: TopQuery, plan: Plan): Operator {
  const input = topInputOf(query, unionOf(plan, query));
  return {
    createCollector: (environment) => new TopCollector(query, input, environment),
    createState: () => new TopState(query, input),
    time: 'event',
    sliceLength: 0,
    retention: 0,
    describeResult: () => 'a ranked row',
    coverageAfter: (_window, from, { time, wallClockEnd }) =>
      input.spansZones ? wallClockEnd + lastZoneDelay : Math.max(from, time + 1),
  };
}

export const operatorOf = byKind<Operator, [Plan], StatefulQuery>({ window: windowOperator, top: topOperator });
