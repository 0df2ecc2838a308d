import type { EvaluationContext } from '../../expressions/expression.js';
import type { Row, Value } from '../../expressions/value.js';
import { ValueVector, type Vector } from '../../expressions/vector.js';
import { ownerOf, type LookupQuery } from '../../plan/nodes/query-plan.js';
import type { ErrorPolicy } from '../../plan/nodes/source-plan.js';
import type { Block } from './block.js';
import type { TaskServices } from './flow.js';
import { KeyCodes } from './per-key-vector.js';
import { RowFinder, type NoMatchError } from './row-finder.js';
import { Sign, type End, type FlowContext, type Step } from './step.js';
import type { TableWaits } from './table-waits.js';

export interface LookupSetting {
  readonly waits: TableWaits;
  /** Where rows are updated, one that stops matching must be withdrawn. */
  readonly seesUpdates: boolean;
  /** Whether no row is ever final, so that each miss is counted. */
  readonly retracts: boolean;
  /** For results, what becomes of one that is rejected. It is no bad record, so its other branches go on. */
  readonly onResultError?: ErrorPolicy;
}

/** Adds a table's row to each row. As an end, it keeps the misses that do not fail their record, to count them. */
export class LookupStep implements End {
  prepared = 0;
  /** Undefined for a row that goes on with NULL. */
  private readonly misses: (NoMatchError | undefined)[] = [];
  private readonly finder: RowFinder;
  private readonly output: Row;
  private readonly column: number;

  constructor(
    private readonly query: LookupQuery,
    private readonly services: TaskServices,
    private readonly setting: LookupSetting,
    private readonly next: Step,
  ) {
    this.column = query.inputColumns.length;
    this.output = [...query.inputColumns, query.lookup].map(() => null);
    this.finder = new RowFinder(query.lookup, this.column, services, setting.waits);
  }

  prepare(row: Row, sign: Sign, context: FlowContext): void {
    const { output, column } = this;
    for (let i = 0; i < column; i++) output[i] = row[i];
    const found = this.finder.find(output, context);
    if (found === undefined) return;
    output[column] = found;
    if (found !== null || sign === Sign.Withdraw || this.goesOnAfterMiss(context))
      this.next.prepare(output, sign, context);
    else if (this.setting.seesUpdates) this.next.prepare(output, Sign.Withdraw, context);
  }

  /** A record with no match is read as a row, which counts it. */
  bind(block: Block): void {
    const found = this.rowsOf(block);
    block.withColumns((index) => (index === this.column ? found : block.column(index))).sendTo(this.next);
  }

  apply(context: FlowContext): void {
    const { lookup } = this.query;
    const { discards } = this.services.outputs;
    const policy = this.setting.onResultError;
    const into = lookup.ifMissing === 'reject' && policy?.action === 'reject' ? policy.sink : undefined;
    for (const miss of context.wasWritten ? [] : this.misses.slice(0, this.prepared)) {
      discards.countMiss(lookup.table);
      if (miss === undefined) continue;
      const [message, evidence] = [() => miss.message, () => context.evidence()];
      discards.report({ component: ownerOf(this.query), reason: 'no-match', into, message, evidence });
    }
  }

  private rowsOf(block: Block): Vector {
    const { finder } = this;
    const { operand } = finder;
    const type = operand.reads.length === 1 ? this.query.inputColumns[operand.reads[0]].type : undefined;
    if (type !== undefined && KeyCodes.suit(type)) {
      const evaluate = (row: Row, context: EvaluationContext): Value | undefined =>
        finder.find(row, context) ?? undefined;
      return block.byKey(type, { ...operand, evaluate }, () => finder.edition);
    }
    const found = new ValueVector();
    const set = (record: number, value: Value): boolean => value !== null && found.set(record, value);
    block.fill({ set }, { ...operand, evaluate: (row, context) => finder.find(row, context) ?? null });
    return found;
  }

  private goesOnAfterMiss(context: FlowContext): boolean {
    const { ifMissing } = this.query.lookup;
    const miss = ifMissing === 'keep' ? undefined : this.finder.noMatch();
    const failsRecord = ifMissing === 'reject' && (this.setting.onResultError?.action ?? 'fail') === 'fail';
    if (miss !== undefined && failsRecord) throw miss;
    // A running row comes again and again.
    if (context.isFinal || this.setting.retracts) this.misses[this.prepared++] = miss;
    return miss === undefined;
  }
}
