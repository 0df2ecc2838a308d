import type { Row } from '../../expressions/value.js';
import type { Operand } from '../../operators/operand.js';
import { Verdict, type Collector } from '../../operators/operator.js';
import { evaluateAll, type RowEvaluator } from '../../operators/unrolled.js';
import { readRepeatingValue, readValue, writeNumber, writeValue } from '../../operators/value-codec.js';
import { judgesLateness, ownWindowOf, type StatefulQuery } from '../../plan/nodes/query-kinds.js';
import { stateIdOf } from '../../plan/nodes/query-plan.js';
import { unionOf } from '../../plan/streams.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import type { Evidence } from '../outputs/discards.js';
import type { TaskServices } from './flow.js';
import { LateReporter } from './late-reporter.js';
import type { LedgerEnd } from './ledger.js';
import { FlowContext, Sign } from './step.js';

/** The context of a stored row. */
class SavedContext extends FlowContext {
  stream = '';
  isTakenBack = false;

  evidence(): Evidence {
    throw new Error('a stored row has no record');
  }
}

/** Has a collector take back the operands of a row's last version, and add those of its new one. */
export class RetractingEnd implements LedgerEnd {
  prepared = 0;
  readonly sortKey: string;
  readonly needsRecord: boolean;
  private readonly rows: Row[] = [];
  private readonly evaluate: RowEvaluator;
  private readonly stored: readonly Operand['stored'][];
  private readonly operands: Row;
  private readonly saved = new SavedContext();
  private readonly late: LateReporter;
  private readonly routes: number;
  /** Results come in order, and are late only from a zone behind the last. Their own time tells that. */
  private readonly isOwnWatermark: boolean;
  /** The worst verdict on the change's rows, and the time that got it. */
  private verdict = Verdict.Counted;
  private lateTime = 0;

  constructor(
    query: StatefulQuery,
    private readonly collector: Collector,
    services: TaskServices,
    /** Its number among the ends of the same query. */
    private readonly route: number,
  ) {
    const { routes, window } = unionOf(services.plan, query);
    this.sortKey = `query ${stateIdOf(query)}`;
    this.needsRecord = judgesLateness(query) && query.lateInto !== undefined;
    this.evaluate = evaluateAll(collector.operands);
    this.stored = collector.operands.map(({ stored }) => stored);
    this.operands = collector.operands.map(() => null);
    this.late = new LateReporter(query, services);
    this.routes = routes.length;
    this.isOwnWatermark = window !== undefined && ownWindowOf(query)?.lastZone !== undefined;
  }

  prepare(row: Row, sign: Sign, context: FlowContext): void {
    if (sign === Sign.Add) this.evaluate(row, context, (this.rows[this.prepared++] ??= [...this.operands]));
  }

  save(output: ByteWriter, context: FlowContext): void {
    const { stored } = this;
    const { remembers } = this.collector;
    output.unsigned(this.prepared);
    if (remembers !== undefined) writeNumber(output, context.time);
    if (remembers === 'order') writeValue(output, [context.nanos, context.stream, context.offset]);
    for (let row = 0; row < this.prepared; row++) {
      const operands = this.rows[row];
      for (let i = 0; i < stored.length; i++) writeValue(output, stored[i]?.save(operands[i]) ?? operands[i]);
    }
  }

  replace(before: ByteReader, beforeEnd: number, after: ByteReader, afterEnd: number, context: FlowContext): void {
    const { saved } = this;
    saved.now = context.now;
    saved.watermark = context.watermark;
    saved.identity = context.identity;
    this.verdict = Verdict.Counted;
    if (before.position < beforeEnd) this.collect(before, true);
    if (after.position < afterEnd) this.collect(after, false);
    const verdict = this.verdict as Verdict;
    if (verdict !== Verdict.Counted)
      this.late.report(verdict === Verdict.Late, this.lateTime, saved.watermark, context);
  }

  private collect(input: ByteReader, isTakenBack: boolean): void {
    const { saved, stored, operands, collector } = this;
    const rows = input.unsigned();
    saved.isTakenBack = isTakenBack;
    if (collector.remembers !== undefined) saved.time = readValue(input) as number;
    if (collector.remembers === 'order')
      [saved.nanos, saved.stream, saved.offset] = readValue(input) as [number, string, number];
    if (this.isOwnWatermark) saved.watermark = saved.time - 1;
    for (let row = 0; row < rows; row++) {
      for (let i = 0; i < stored.length; i++) {
        const value = readRepeatingValue(input);
        operands[i] = stored[i]?.load(value) ?? value;
      }
      saved.ordinal = row * this.routes + this.route;
      const verdict = collector.add(operands, saved);
      if (verdict <= this.verdict) continue;
      this.verdict = verdict;
      this.lateTime = saved.time;
    }
  }
}
