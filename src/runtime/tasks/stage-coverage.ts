import { fullCoverage } from '../../operators/coverage.js';
import type { Advance, Coverage, PartialReach, QueryState } from '../../operators/operator.js';
import { topInputOf, type StatefulQuery } from '../../operators/stateful.js';
import { lastZoneDelay } from '../../operators/top/top-collector.js';
import { describeTime } from '../../operators/windows/describe-result.js';
import { zoneGroupOf } from '../../operators/windows/operands.js';
import { shapeOf, sourcesOf } from '../../plan/lineage.js';
import type { Plan } from '../../plan/plan.js';
import type { Instant } from '../../time/instant.js';
import { timeZoneOf } from '../../time/zones.js';
import type { TaskServices } from './flow.js';
import { markCoverage, markedCoverage, markedReplay, markReplay, type Marks } from './marks.js';
import type { Senders } from './senders.js';
import { stageSender } from './shuffle.js';
import { isOnProcessingTime } from './topology.js';

export function partialWindowsCure({ language }: Plan): string {
  const key = language === 'sql' ? "SET 'daymark.partialWindows' = 'write'" : 'partialWindows: write';
  return `to write such windows anyway, add ${key}`;
}

/** The latest `startAt` of the query's sources, on the clock of its event time. */
function startTimeOf(plan: Plan, query: StatefulQuery): number {
  if (query.kind === 'top') return -Infinity;
  const times = sourcesOf(plan, query).map(({ startTime, timeZone }) => {
    if (startTime === undefined) return -Infinity;
    if (query.window.timeZone !== undefined) return startTime;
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

  constructor(
    private readonly services: TaskServices,
    private readonly query: StatefulQuery,
    private readonly merger: number,
    private readonly senders: Senders,
    private readonly awaited: () => readonly string[],
  ) {
    this.startTime = startTimeOf(services.plan, query);
    this.mayLackInput = !isOnProcessingTime(query);
    this.leavesOut = this.mayLackInput && services.plan.partialWindows === 'skip';
  }

  /** The coverage outside which windows are left out. */
  current(): Coverage {
    return this.leavesOut ? this.ofInput() : fullCoverage;
  }

  /** Call it once for each advance. */
  nextPhase(): Advance['phase'] {
    const wasReplaying = this.isReplaying === true;
    this.isReplaying = this.leavesOut ? markedReplay(this.senders, this.awaited()) : undefined;
    if (this.isReplaying !== true) return wasReplaying ? 'caught-up' : 'following';
    const { plan, log } = this.services;
    if (!wasReplaying && this.merger === 0 && shapeOf(plan, this.query).updates) {
      log.info(
        `query ${this.query.name} writes only final rows until it has read what its topics held at the first start`,
      );
    }
    return 'replaying';
  }

  /** Says which windows are partial. Call it when the watermark first moves, by when every sender has marked its start. */
  logStart(): void {
    const { query, services } = this;
    const { from } = this.ofInput();
    if (this.merger > 0 || query.kind === 'top' || !this.mayLackInput || from === -Infinity) return;
    const gap = query.window.type === 'session' ? query.window.gap : 0;
    const time = describeTime(from + gap, query.window.timeZone !== undefined);
    const outcome = this.leavesOut
      ? `are left out; ${partialWindowsCure(services.plan)}`
      : 'are written as partialWindows asks, and may replace whole ones';
    services.log.warn(`the windows of query ${query.name} that begin before ${time} are partial, and ${outcome}`);
  }

  /** A result that is left out is missing input for the queries that read it. */
  marksFor(readers: readonly StatefulQuery[], state: QueryState, hasResultsDue: boolean): Marks {
    const marks: Marks = new Map();
    if (readers.length === 0) return marks;
    const { from, until } = this.current();
    const reach = state.partialReach();
    for (const reader of readers) markCoverage(marks, reader, { from: this.startFor(reader, from, reach), until });
    if (this.isReplaying !== undefined) {
      markReplay(marks, stageSender(this.query, this.merger), this.isReplaying || hasResultsDue);
    }
    return marks;
  }

  private ofInput(): Coverage {
    const { from, until } = markedCoverage(this.senders, this.query);
    return { from: Math.max(from, this.startTime), until };
  }

  private startFor(reader: StatefulQuery, from: number, { time, wallClockEnd }: PartialReach): number {
    const { query } = this;
    if (reader.kind === 'top' && topInputOf(this.services.plan, reader).spansZones) return wallClockEnd + lastZoneDelay;
    // Each zone's days lie within its own months, so a partial day in one zone says nothing of another zone's month.
    const isNested = query.kind === 'window' && query.window.type === 'tumble';
    return isNested && reader.kind === 'window' && zoneGroupOf(reader) >= 0 ? from : Math.max(from, time + 1);
  }
}
