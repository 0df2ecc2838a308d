import type { Row } from '../../expressions/value.js';
import { Verdict, type Collector } from '../../operators/operator.js';
import { evaluateAll, type RowEvaluator } from '../../operators/unrolled.js';
import { addedAggregatesOf, isFresh } from '../../plan/edits/last-edit.js';
import { zoneGroupOf } from '../../plan/nodes/query-plan.js';
import { ownWindowOf, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import { unionOf } from '../../plan/streams.js';
import type { Block } from './block.js';
import type { TaskServices } from './flow.js';
import { LateReporter } from './late-reporter.js';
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
  private readonly routes: number;
  private readonly late: LateReporter;
  private readonly isAcrossZones: boolean;
  private readonly isFresh: boolean;
  /** The operands of the aggregates that the last edit added. */
  private readonly added: readonly number[];

  constructor(
    query: StatefulQuery,
    private readonly collector: Collector,
    services: TaskServices,
    /** Its number among the ends of the same query. */
    private readonly route: number,
  ) {
    this.routes = unionOf(services.plan, query).routes.length;
    this.late = new LateReporter(query, services);
    this.evaluate = evaluateAll(collector.operands);
    this.isOnProcessingTime = ownWindowOf(query)?.time === 'processing';
    this.isAcrossZones = ownWindowOf(query)?.lastZone !== undefined;
    this.isFresh = isFresh(services.plan, query);
    const zoneGroups = query.kind === 'window' && zoneGroupOf(query) >= 0 ? 1 : 0;
    const first = 'groupBy' in query ? query.groupBy.length - zoneGroups : 0;
    this.added = addedAggregatesOf(services.plan, query).map((index) => first + index);
  }

  prepare(row: Row, sign: Sign, context: FlowContext): void {
    // This end passes on final rows only, so it has nothing to take back.
    if (sign === Sign.Withdraw || !context.isFinal || (context.predatesEdit && this.isFresh)) return;
    this.times[this.prepared] = this.isOnProcessingTime ? context.processingTime : context.time;
    this.nanos[this.prepared] = this.isOnProcessingTime ? 0 : context.nanos;
    this.evaluate(row, context, (this.rows[this.prepared++] ??= this.collector.operands.map(() => null)));
    if (context.predatesEdit) for (const index of this.added) this.rows[this.prepared - 1][index] = null;
  }

  bind(block: Block): void {
    if (this.isOnProcessingTime) block.work.isPossible = false;
    else block.endIn(this.collector);
  }

  apply(context: FlowContext): void {
    const { time, watermark } = context;
    if (this.isOnProcessingTime) context.watermark = -Infinity;
    // Results and the clock come in order, and are late only from a zone behind the last. Their own time tells that.
    const isOwnWatermark = this.isAcrossZones && (this.isOnProcessingTime || context.identity !== undefined);
    let lateRows = 0;
    let lateTime = NaN;
    for (let i = 0; i < this.prepared; i++) {
      context.time = this.times[i];
      context.nanos = this.nanos[i];
      context.ordinal = i * this.routes + this.route;
      if (isOwnWatermark) context.watermark = context.time - 1;
      const verdict = this.collector.add(this.rows[i], context);
      if (verdict === Verdict.Late) lateRows++;
      if (verdict !== Verdict.Counted) lateTime = context.time;
    }
    // A record is set aside once, and only if none of its rows has counted.
    if (!Number.isNaN(lateTime)) this.late.report(lateRows === this.prepared, lateTime, context.watermark, context);
    context.time = time;
    context.watermark = watermark;
  }
}
