import type { Environment } from '../../expressions/function-definition.js';
import type { Row } from '../../expressions/value.js';
import type { Selection, Vector } from '../../expressions/vector.js';
import type { GroupQuery } from '../../plan/nodes/query-plan.js';
import { blockSize } from '../../support/block-limits.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { needsOrder } from '../aggregates/accumulators.js';
import type { SharedTotals } from '../grid/grid-collector.js';
import { PaneTotals } from '../grid/pane-totals.js';
import { operandOf, type Operand } from '../operand.js';
import { Verdict, type BlockCollector, type Collector, type RowContext } from '../operator.js';
import { argumentOf } from '../windows/operands.js';
import { soleZone } from '../windows/zones.js';

/** A group's last row is timed to about this share of `keep`, and rounded up. */
export const timesPerKeep = 16;

const zone = { name: soleZone, hash: 0 };
const blockPanes = new Int32Array(blockSize);

/** Totals each group's rows until the next flush. With `keep`, a pane's slice says how recent its rows are. */
export class GroupCollector implements Collector, BlockCollector {
  readonly operands: readonly Operand[];
  readonly blocks: BlockCollector | undefined;
  readonly remembers: Collector['remembers'];
  readonly pendingUntil = -Infinity;
  weight = 0;
  private readonly totals: PaneTotals;
  private readonly grain: number;
  /** The pane that was last used. */
  private slice = NaN;
  private pane = 0;

  constructor(
    private readonly query: GroupQuery,
    private readonly hasEventTime: boolean,
    environment: Environment,
    shared: SharedTotals,
  ) {
    const { groupBy, aggregates, keep, takesChanges } = query;
    const keys = groupBy.map(({ expression }) => expression);
    this.operands = [
      ...keys.map((key) => operandOf(key, environment)),
      ...aggregates.map((call) => argumentOf(call, environment)),
    ];
    this.remembers = aggregates.some(needsOrder) ? 'order' : keep === undefined ? undefined : 'time';
    this.blocks = this.remembers !== undefined || takesChanges ? undefined : this;
    this.grain = Math.ceil((keep ?? 0) / timesPerKeep);
    this.totals =
      shared.get(query) ??
      new PaneTotals(
        keys.map(({ type }) => type),
        aggregates,
        takesChanges,
      );
    shared.set(query, this.totals);
    this.totals.join(() => (this.slice = NaN));
  }

  get bufferedBytes(): number {
    return this.totals.bytesPerCollector;
  }

  add(operands: Row, context: RowContext): Verdict {
    const { keep } = this.query;
    let slice = 0;
    if (keep !== undefined) {
      // Its group may have been forgotten, and with it the row that this takes back.
      if (this.hasEventTime && context.time + keep < context.watermark) return Verdict.Late;
      slice = Math.ceil((this.hasEventTime ? context.time : context.now) / this.grain) * this.grain;
    }
    this.weight += this.totals.add(this.paneOf(slice), operands, context);
    return Verdict.Counted;
  }

  isOnTime(): boolean {
    return true;
  }

  addBlock(operands: readonly Vector[], _times: Float64Array, selection: Selection): void {
    this.weight += this.totals.addBlock(blockPanes.fill(this.paneOf(0)), operands, selection);
  }

  drain(outputs: readonly ByteWriter[]): void {
    this.totals.drain(outputs);
    this.weight = 0;
  }

  private paneOf(slice: number): number {
    if (slice !== this.slice) this.pane = this.totals.idOf({ zone, slice, firstOpen: (this.slice = slice) });
    return this.pane;
  }
}
