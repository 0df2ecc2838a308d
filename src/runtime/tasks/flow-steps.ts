/** The steps of a flow that hold no state. */
import type { Evaluator } from '../../expressions/expression.js';
import type { Row } from '../../expressions/value.js';
import { evaluateAll, type RowEvaluator } from '../../operators/unrolled.js';
import { gridOf, windowsAt, type Grid } from '../../plan/grid/grid.js';
import { PerZone } from '../../operators/windows/zones.js';
import type { GridWindow } from '../../plan/nodes/query-plan.js';
import { BadValueError } from '../../support/errors.js';
import type { FlowContext, Step } from './flow-ends.js';

export class Fork implements Step {
  constructor(private readonly branches: readonly Step[]) {}

  stage(row: Row, context: FlowContext): void {
    for (const branch of this.branches) branch.stage(row, context);
  }

  stageWithdrawal(row: Row, context: FlowContext): void {
    for (const branch of this.branches) branch.stageWithdrawal(row, context);
  }
}

export class Filter implements Step {
  /** Where rows are updated, one that stops matching must be withdrawn. */
  constructor(
    private readonly condition: Evaluator,
    private readonly seesUpdates: boolean,
    private readonly next: Step,
  ) {}

  stage(row: Row, context: FlowContext): void {
    if (this.condition(row, context) === true) this.next.stage(row, context);
    else if (this.seesUpdates) this.next.stageWithdrawal(row, context);
  }

  stageWithdrawal(row: Row, context: FlowContext): void {
    this.next.stageWithdrawal(row, context);
  }
}

export class Projection implements Step {
  private readonly output: Row;
  private readonly evaluate: RowEvaluator;

  constructor(
    private readonly columns: readonly Evaluator[],
    private readonly next: Step,
  ) {
    this.output = columns.map(() => null);
    this.evaluate = evaluateAll(columns);
  }

  stage(row: Row, context: FlowContext): void {
    this.evaluate(row, context, this.output);
    this.next.stage(this.output, context);
  }

  stageWithdrawal(row: Row, context: FlowContext): void {
    this.next.stageWithdrawal(evaluateLeniently(this.columns, row, context), context);
  }
}

/** For a row that a filter may have been guarding the expressions from: those that fail give NULL. */
export function evaluateLeniently(columns: readonly Evaluator[], row: Row, context: FlowContext): Row {
  return columns.map((column) => {
    try {
      return column(row, context);
    } catch (error) {
      if (error instanceof BadValueError) return null;
      throw error;
    }
  });
}

/** Repeats a row for each of its windows, with that window's bounds behind it. */
export class WindowAssignment implements Step {
  private readonly grids: PerZone<Grid>;
  private readonly zoneOf: Evaluator;

  constructor(
    private readonly window: GridWindow,
    private readonly next: Step,
  ) {
    this.grids = new PerZone(window, (zone) => gridOf(window, zone));
    this.zoneOf = this.grids.operand();
  }

  stage(row: Row, context: FlowContext): void {
    for (const repeated of this.repeat(row, context)) this.next.stage(repeated, context);
  }

  stageWithdrawal(row: Row, context: FlowContext): void {
    for (const repeated of this.repeat(row, context)) this.next.stageWithdrawal(repeated, context);
  }

  private repeat(row: Row, context: FlowContext): Row[] {
    const grid = this.grids.items[this.zoneOf(row, context) as number];
    const time = this.window.time === 'processing' ? context.processingTime : context.time;
    return windowsAt(grid, this.window, time).map(({ start, end, closesAt }) => [...row, start, end, closesAt]);
  }
}
