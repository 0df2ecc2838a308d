import type { Environment } from '../../expressions/function-definition.js';
import type { Row } from '../../expressions/value.js';
import { indexOfRole } from '../../plan/key-columns.js';
import type { TopQuery } from '../../plan/nodes/query-plan.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { lastZoneDelay } from '../../time/zone-extremes.js';
import { hashText } from '../collections/hash.js';
import { operandOf, type Operand } from '../operand.js';
import { Verdict, type Collector, type RowContext } from '../operator.js';
import { keyOf, type Key } from '../value-codec.js';
import { candidateOrder, Ranking, type CandidateOrder } from './ranking.js';
import type { TopInput } from './top-input.js';

/** Keeps the best of one merger's results for each window, so that few cross the shuffle. */
export class TopCollector implements Collector {
  readonly operands: readonly Operand[];
  bufferedBytes = 0;
  pendingUntil = -Infinity;
  private readonly rankings = new Map<Key, Ranking>();
  private readonly order: CandidateOrder;
  /** Where an input's identity has the window's bounds. */
  private readonly bounds: readonly number[];

  constructor(
    private readonly query: TopQuery,
    private readonly input: TopInput,
    environment: Environment,
  ) {
    this.order = candidateOrder(query, input.key);
    this.bounds = [indexOfRole(input.key, 'window-start'), indexOfRole(input.key, 'window-end')];
    this.operands = [
      ...[...query.partitionBy, ...query.orderBy].map(({ expression }) => operandOf(expression, environment)),
      ...query.inputColumns.map((column, index) => operandOf({ ...column, kind: 'column', index }, environment)),
    ];
  }

  get weight(): number {
    return this.rankings.size;
  }

  add(operands: Row, context: RowContext): Verdict {
    const { partitionBy, orderBy, limit } = this.query;
    const identity = context.identity as Row;
    const [start, end] = this.bounds.map((index) => identity[index]);
    const key = keyOf([start, end, ...operands.slice(0, partitionBy.length)]);
    let ranking = this.rankings.get(key);
    if (ranking === undefined) {
      const time = this.input.spansZones ? (end as number) + lastZoneDelay - 1 : context.time;
      this.rankings.set(key, (ranking = new Ranking(key, time, limit, this.order)));
    }
    const firstColumn = partitionBy.length + orderBy.length;
    this.bufferedBytes -= ranking.bytes;
    ranking.add([...operands.slice(partitionBy.length, firstColumn), ...identity, ...operands.slice(firstColumn)]);
    this.bufferedBytes += ranking.bytes;
    return Verdict.Counted;
  }

  drain(outputs: readonly ByteWriter[]): void {
    for (const [key, ranking] of this.rankings) ranking.write(outputs[hashText(key) % outputs.length]);
    this.rankings.clear();
    this.bufferedBytes = 0;
  }
}
