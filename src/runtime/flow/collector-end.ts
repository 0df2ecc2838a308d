import type { Row } from '../../expressions/value.js';
import { Verdict, type Collector } from '../../operators/operator.js';
import { evaluateAll, type RowEvaluator } from '../../operators/unrolled.js';
import { describeTime } from '../../operators/windows/describe-result.js';
import { ownWindowOf, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import type { WindowQuery } from '../../plan/nodes/query-plan.js';
import type { Discards } from '../outputs/discards.js';
import type { Block } from './block.js';
import { Sign, type End, type FlowContext } from './step.js';

/** Hands rows to a stateful query's collector, and reports those that it finds late. */
export class CollectorEnd implements End {
  prepared = 0;
  private readonly rows: Row[] = [];
  /** The event time of each row, since those of one record can differ. */
  private readonly times: number[] = [];
  private readonly nanos: number[] = [];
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

  prepare(row: Row, sign: Sign, context: FlowContext): void {
    // A collector sees final rows only, so it has nothing to take back.
    if (sign === Sign.Withdraw || !context.isFinal) return;
    this.times[this.prepared] = this.isOnProcessingTime ? context.processingTime : context.time;
    this.nanos[this.prepared] = this.isOnProcessingTime ? 0 : context.nanos;
    this.evaluate(row, context, (this.rows[this.prepared++] ??= this.collector.operands.map(() => null)));
  }

  bind(block: Block): void {
    if (this.isOnProcessingTime) block.work.isPossible = false;
    else block.endIn(this.collector);
  }

  apply(context: FlowContext): void {
    const { time, watermark } = context;
    if (this.isOnProcessingTime) context.watermark = -Infinity;
    for (let i = 0; i < this.prepared; i++) {
      context.time = this.times[i];
      context.nanos = this.nanos[i];
      const verdict = this.collector.add(this.rows[i], context);
      if (verdict !== Verdict.Counted) this.reportLate(verdict, context);
    }
    context.time = time;
    context.watermark = watermark;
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
