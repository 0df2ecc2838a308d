/** Evaluates a plan's expressions for a block. A record that makes one fail is marked as not plain. */
import { compileExpression, noContext } from '../../expressions/compile.js';
import type { Evaluator, Expression } from '../../expressions/expression.js';
import type { Environment } from '../../expressions/function-definition.js';
import { columnIndexOf, constantValueOf } from '../../expressions/leaves.js';
import { columnsReadBy } from '../../expressions/rewrite.js';
import type { Row } from '../../expressions/value.js';
import { NumberVector, ValueVector, type Vector, type WritableVector } from '../../expressions/vector.js';
import type { BlockReader } from '../../formats/format.js';
import type { Collector } from '../../operators/operator.js';
import { loadRow, type RowLoader } from '../../operators/unrolled.js';
import type { WindowQuery } from '../../plan/nodes/query-plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { blockSize } from '../../support/block-limits.js';
import { BadValueError } from '../../support/errors.js';
import { operandInputsOf } from './block-plan.js';

/** What one query takes from a block. */
export interface QueryVectors {
  /** 1 for each record that passes its filter. Only those have operands. */
  readonly passes: Uint8Array;
  readonly operands: readonly Vector[];
}

/** One expression, evaluated for every chosen record of a block. */
interface Step {
  /** 1 for each record to evaluate. */
  readonly chosen: Uint8Array;
  readonly load: RowLoader;
  readonly evaluate: Evaluator;
  readonly output: Pick<WritableVector, 'set'>;
  readonly notNull: boolean;
}

const everyRecord = new Uint8Array(blockSize).fill(1);

class FilterFlags {
  readonly flags = new Uint8Array(blockSize);

  set(record: number, value: unknown): boolean {
    this.flags[record] = value === true ? 1 : 0;
    return true;
  }
}

export class BlockExpressions {
  /** By index, the source's columns. */
  readonly columns: Vector[];
  private readonly steps: Step[] = [];
  private readonly row: Row;

  constructor(
    source: SourcePlan,
    private readonly reader: BlockReader,
    private readonly environment: Environment,
  ) {
    this.columns = [...reader.vectors];
    this.row = source.columns.map(() => null);
    source.columns.forEach((column, index) => {
      if (column.from !== 'expression') return;
      const output = index === source.eventTime?.column ? new NumberVector() : new ValueVector();
      this.addStep(column.expression, output, column.notNull === true);
      this.columns[index] = output;
    });
  }

  addQuery(query: WindowQuery, collector: Collector): QueryVectors {
    const filter = new FilterFlags();
    if (query.where !== undefined) this.addStep(query.where, filter, false);
    const passes = query.where === undefined ? everyRecord : filter.flags;
    const load = loadRow(this.columns, operandInputsOf(query));
    const operands = collector.operands.map((evaluate): Vector => {
      const column = columnIndexOf(evaluate);
      if (column !== undefined) return this.columns[column];
      const constant = constantValueOf(evaluate);
      const output = new ValueVector(constant);
      if (constant === undefined) this.steps.push({ chosen: passes, load, evaluate, output, notNull: false });
      return output;
    });
    return { passes, operands };
  }

  evaluate(count: number): void {
    for (const step of this.steps) this.run(step, count);
  }

  private addStep(expression: Expression, output: Step['output'], notNull: boolean): void {
    const load = loadRow(this.columns, columnsReadBy(expression));
    const evaluate = compileExpression(expression, this.environment);
    this.steps.push({ chosen: everyRecord, load, evaluate, output, notNull });
  }

  private run({ chosen, load, evaluate, output, notNull }: Step, count: number): void {
    const { row } = this;
    const { isPlain } = this.reader;
    for (let record = 0; record < count; record++) {
      if ((isPlain[record] & chosen[record]) === 0) continue;
      try {
        load(record, row);
        const value = evaluate(row, noContext);
        if (!output.set(record, value) || (notNull && value === null)) isPlain[record] = 0;
      } catch (error) {
        if (!(error instanceof BadValueError)) throw error;
        isPlain[record] = 0;
      }
    }
  }
}
