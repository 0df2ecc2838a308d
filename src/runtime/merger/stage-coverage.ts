import { fullCoverage } from '../../operators/coverage.js';
import type { Advance, Coverage, QueryState } from '../../operators/operator.js';
import { mergingOperatorOf } from '../../operators/stateful.js';
import { describeTime } from '../../operators/windows/describe-result.js';
import { isFresh } from '../../plan/edits/last-edit.js';
import { sourcesOf } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import {
  aggregatesWindows,
  isMerging,
  ownWindowOf,
  type StatefulQuery,
  type MergingQuery,
} from '../../plan/nodes/query-kinds.js';
import { outputOf } from '../../plan/streams.js';
import type { Instant } from '../../time/instant.js';
import { timeZoneOf } from '../../time/zones.js';
import type { TaskServices } from '../flow/flow.js';
import {
  markCoverage,
  markedCoverage,
  markedHeldThrough,
  markedReplay,
  markHeldThrough,
  markReplay,
  type Marks,
} from '../shuffle/marks.js';
import type { Senders } from '../shuffle/senders.js';
import { stageSender } from '../shuffle/shuffle.js';

export function partialWindowsCure({ language }: Plan): string {
  const key = language === 'sql' ? "SET 'daymark.partialWindows' = 'write'" : 'partialWindows: write';
  return `to write such windows anyway, add ${key}`;
}

/** The latest `startAt` of the query's sources, on the clock of its event time. */
function startTimeOf(plan: Plan, query: MergingQuery): number {
  const window = ownWindowOf(query);
  if (window === undefined) return -Infinity;
  const times = sourcesOf(plan, query).map(({ startTime, timeZone }) => {
    if (startTime === undefined) return -Infinity;
    if (window.timeZone !== undefined) return startTime;
    return timeZoneOf('id' in timeZone ? timeZone.id : plan.timeZone).toWallClock(startTime as Instant);
  });
  return Math.max(...times);
}

/** What one merger's share of a query knows of the input that it lacks, and what it tells the queries that read it. */
export class StageCoverage {
  private readonly startTime: number;
  /** Windows on processing time hold what was read while they lasted, so they lack nothing. */
  private readonly mayLackInput: boolean;
  private readonly leavesOut: boolean;
  private isReplaying: boolean | undefined;
  private readonly markedReplay: () => boolean | undefined;

  constructor(
    private readonly services: TaskServices,
    private readonly query: MergingQuery,
    private readonly merger: number,
    private readonly senders: Senders,
    awaited: () => readonly string[],
  ) {
    this.markedReplay = senders.cached(() => markedReplay(senders, awaited()));
    this.startTime = Math.max(startTimeOf(services.plan, query), query.history?.wholeFrom ?? -Infinity);
    this.mayLackInput = mergingOperatorOf(query, services.plan).time === 'event';
    this.leavesOut = this.mayLackInput && services.plan.partialWindows === 'skip';
  }

  /** The coverage outside which windows are left out. */
  current(): Coverage {
    return this.leavesOut ? this.ofInput() : fullCoverage;
  }

  /** Call it once for each advance. */
  nextReplay(isRebuilding: boolean): Pick<Advance, 'heldThrough' | 'hasCaughtUp'> {
    const wasReplaying = this.isReplaying === true;
    const isMarked = this.leavesOut || isFresh(this.services.plan, this.query);
    this.isReplaying = isRebuilding || (isMarked ? this.markedReplay() : undefined);
    if (this.isReplaying !== true) return { heldThrough: this.heldThrough(), hasCaughtUp: wasReplaying };
    const { plan, log } = this.services;
    if (!wasReplaying && !isRebuilding && this.merger === 0 && outputOf(plan, this.query).updates) {
      const rows = outputOf(plan, this.query).retracts ? 'no rows' : 'only final rows';
      log.info(
        `query ${this.query.name} writes ${rows} until it has read what its topics held at the first start, and each partition that starts past its first offset has had a record or gone idle`,
      );
    }
    return { heldThrough: Infinity, hasCaughtUp: false };
  }

  /** Says which windows are partial. Call it when the watermark first moves, by when every sender has marked its start. */
  logStart(): void {
    const { query, services } = this;
    const { from } = this.ofInput();
    const window = ownWindowOf(query);
    if (this.merger > 0 || window === undefined || !this.mayLackInput || from === -Infinity) return;
    const gap = window.type === 'session' ? window.gap : 0;
    const time = describeTime(from + gap, window.timeZone !== undefined);
    const outcome = this.leavesOut
      ? `are left out; ${partialWindowsCure(services.plan)}`
      : 'are written as partialWindows asks, and may replace whole ones';
    const where = window.lastZone === undefined ? '' : ' in any zone';
    services.log.warn(
      `the windows of query ${query.name} that begin before ${time}${where} are partial, and ${outcome}`,
    );
  }

  /** A result that is left out is missing input for the queries that read it. */
  marksFor(readers: readonly StatefulQuery[], state: QueryState, hasResultsDue: boolean): Marks {
    const marks: Marks = new Map();
    if (readers.length === 0) return marks;
    const { from, until } = this.current();
    const reach = state.partialReach();
    const lateness = aggregatesWindows(this.query) ? this.query.allowedLateness : 0;
    for (const reader of readers.filter(isMerging)) {
      const start = mergingOperatorOf(reader, this.services.plan).coverageAfter(ownWindowOf(this.query), from, reach);
      markCoverage(marks, reader, { from: start, until });
      markHeldThrough(marks, reader, this.heldThrough() - lateness);
    }
    if (this.isReplaying !== undefined) {
      markReplay(marks, stageSender(this.query, this.merger), this.isReplaying || hasResultsDue);
    }
    return marks;
  }

  private heldThrough(): number {
    return this.leavesOut ? markedHeldThrough(this.senders, this.query) : -Infinity;
  }

  private ofInput(): Coverage {
    const { from, until } = markedCoverage(this.senders, this.query);
    return { from: Math.max(from, this.startTime), until };
  }
}
