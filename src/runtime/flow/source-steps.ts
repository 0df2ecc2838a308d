/** The steps that complete a source's rows, before any query sees them. */
import type { Environment } from '../../expressions/function-definition.js';
import type { Row } from '../../expressions/value.js';
import { NumberVector, type Vector } from '../../expressions/vector.js';
import { keySourcesOf } from '../../formats/changes/row-change.js';
import { NotNull } from '../../formats/rows/not-null.js';
import { operandOf, type Operand } from '../../operators/operand.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { Block } from './block.js';
import { EventTime } from './event-time.js';
import type { TaskServices } from './flow.js';
import { Sign, type FlowContext, type Step } from './step.js';

export function sourceSteps({ environment, log }: TaskServices, source: SourcePlan, last: Step): Step {
  const next = source.eventTime === undefined ? last : new EventTime(source, source.eventTime, log, last);
  return source.columns.some(({ from }) => from === 'expression') ? new Computation(source, environment, next) : next;
}

/** Fills in the computed columns, in their order. */
class Computation implements Step {
  private readonly columns: { index: number; operand: Operand; notNull: NotNull | undefined }[];
  private readonly keySources: readonly number[];

  constructor(
    private readonly source: SourcePlan,
    environment: Environment,
    private readonly next: Step,
  ) {
    this.keySources = keySourcesOf(source);
    this.columns = source.columns.flatMap((column, index) => {
      if (column.from !== 'expression') return [];
      const notNull = column.notNull ? new NotNull(source, index) : undefined;
      return { index, operand: operandOf(column.expression, environment), notNull };
    });
  }

  prepare(row: Row, sign: Sign, context: FlowContext): void {
    for (let i = 0; i < this.columns.length; i++) {
      const { index, operand, notNull } = this.columns[i];
      // Of a row that is taken back only the key is known.
      if (sign === Sign.Withdraw && !this.keySources.includes(index)) continue;
      row[index] = operand.evaluate(row, context);
      if (sign === Sign.Add) notNull?.checkRow(row);
    }
    this.next.prepare(row, sign, context);
  }

  bind(input: Block): void {
    const { preparers, isPlain } = input.work;
    const vectors: Vector[] = [];
    const block = input.withColumns((index) => vectors[index] ?? input.column(index));
    for (const { index, operand, notNull } of this.columns) {
      const isEventTime = index === this.source.eventTime?.column;
      vectors[index] = isEventTime ? block.fill(new NumberVector(), operand) : block.project([operand]).column(0);
      if (notNull !== undefined) preparers.push((count) => notNull.checkBlock(vectors[index], isPlain, count));
    }
    block.sendTo(this.next);
  }
}
