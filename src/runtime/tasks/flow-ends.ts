/** Where a flow ends: in a sink or in a collector. Each end first stages its rows and then applies them. */
import type { Row } from '../../expressions/value.js';
import { Verdict, type Collector, type RowContext } from '../../operators/operator.js';
import { evaluateAll, type RowEvaluator } from '../../operators/unrolled.js';
import { keyOf, type Key } from '../../operators/value-codec.js';
import { describeTime } from '../../operators/windows/describe-result.js';
import { ownWindowOf, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import type { WindowQuery } from '../../plan/nodes/query-plan.js';
import type { RowOrigin, RowWriter } from '../../sinks/sink.js';
import type { Discards, Evidence } from './discards.js';

export interface FlowContext extends RowContext, RowOrigin {
  identity: Row | undefined;
  ordinal: number;
  /** False for a window result that may be written again. */
  isFinal: boolean;
  /** Whether an earlier owner of this task may have written a row under this identity. */
  mayPredateTask: boolean;
  /** The time for windows on processing time. */
  processingTime: number;
  evidence(): Evidence;
}

export interface Step {
  /** Evaluates all that the row leads to, and changes nothing. */
  stage(row: Row, context: FlowContext): void;
  /** As `stage`, for a window result that no longer exists. */
  stageWithdrawal(row: Row, context: FlowContext): void;
}

export interface End extends Step {
  /** How many rows are staged. Setting it to 0 forgets them. */
  staged: number;
  apply(context: FlowContext): void;
}

export class SinkEnd implements End {
  staged = 0;
  private isWithdrawal = false;
  private readonly rows: Row[] = [];
  /** The results that stand in the sink and may yet have to be withdrawn. */
  private readonly standing: Set<Key> | undefined;

  /** `isFiltered` says that a result can be written at one time and filtered out at another. */
  constructor(
    private readonly writers: readonly RowWriter[],
    isFiltered: boolean,
    /** Its number among the ends of the same query, and how many those are. */
    private readonly route: number,
    private readonly routes: number,
  ) {
    this.standing = isFiltered ? new Set() : undefined;
  }

  stage(row: Row): void {
    const copy = (this.rows[this.staged++] ??= []);
    for (let i = 0; i < row.length; i++) copy[i] = row[i];
    this.isWithdrawal = false;
  }

  stageWithdrawal(row: Row): void {
    this.stage(row);
    this.isWithdrawal = true;
  }

  apply(context: FlowContext): void {
    if (this.standing !== undefined && !this.track(this.standing, context)) return;
    for (let i = 0; i < this.staged; i++) {
      context.ordinal = i * this.routes + this.route;
      for (const writer of this.writers) {
        if (this.isWithdrawal) writer.withdraw(this.rows[i], context);
        else writer.write(this.rows[i], context);
      }
    }
  }

  /** Gives false for the withdrawal of a row that was never written. */
  private track(standing: Set<Key>, { identity = [], isFinal, mayPredateTask }: FlowContext): boolean {
    const key = keyOf(identity);
    const wasWritten = standing.delete(key) || mayPredateTask;
    if (!this.isWithdrawal && !isFinal) standing.add(key);
    return wasWritten || !this.isWithdrawal;
  }
}

export class CollectorEnd implements End {
  staged = 0;
  private readonly rows: Row[] = [];
  private readonly evaluate: RowEvaluator;
  private readonly isOnProcessingTime: boolean;

  constructor(
    private readonly query: StatefulQuery,
    private readonly collector: Collector,
    private readonly discards: Discards,
  ) {
    this.evaluate = evaluateAll(collector.operands);
    this.isOnProcessingTime = ownWindowOf(query)?.time === 'processing';
  }

  stage(row: Row, context: FlowContext): void {
    if (!context.isFinal) return;
    this.evaluate(row, context, (this.rows[this.staged++] ??= this.collector.operands.map(() => null)));
  }

  /** Later stages see final rows only, so they have nothing to take back. */
  stageWithdrawal(): void {
    return;
  }

  apply(context: FlowContext): void {
    if (this.isOnProcessingTime) {
      const { time, nanos, watermark } = context;
      [context.time, context.nanos, context.watermark] = [context.processingTime, 0, -Infinity];
      this.collect(context);
      [context.time, context.nanos, context.watermark] = [time, nanos, watermark];
    } else {
      this.collect(context);
    }
  }

  private collect(context: FlowContext): void {
    for (let i = 0; i < this.staged; i++) {
      const verdict = this.collector.add(this.rows[i], context);
      if (verdict !== Verdict.Counted) this.reportLate(verdict, context);
    }
  }

  private reportLate(verdict: Verdict, context: FlowContext): void {
    const { name, window, lateInto } = this.query as WindowQuery;
    const isLate = verdict === Verdict.Late;
    const shown = (time: number): string => describeTime(time, window.timeZone !== undefined);
    this.discards.report({
      component: name,
      reason: isLate ? 'late' : 'partly-late',
      into: isLate ? lateInto : undefined,
      message: () =>
        `the event time ${shown(context.time)} is too late for ${isLate ? '' : 'some windows of '}query ${name}: the watermark is at ${shown(context.watermark)}`,
      evidence: () => context.evidence(),
    });
  }
}
