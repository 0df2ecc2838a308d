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
import { LiveRanking } from './live-ranking.js';
import { candidateOrder, Ranking, type CandidateOrder, type Candidates } from './ranking.js';
import type { TopInput } from './top-input.js';

/** Keeps the best of one merger's results for each window, so that few cross the shuffle. Changes all cross it. */
export class TopCollector implements Collector {
  readonly operands: readonly Operand[];
  readonly remembers: Collector['remembers'];
  bufferedBytes = 0;
  pendingUntil = -Infinity;
  private readonly rankings = new Map<Key, Candidates>();
  private readonly order: CandidateOrder;
  /** Where an input's identity has the window's bounds. */
  private readonly bounds: readonly number[];

  constructor(
    private readonly query: TopQuery,
    private readonly input: TopInput,
    environment: Environment,
  ) {
    this.order = candidateOrder(query, input.key);
    this.bounds = input.isWindowed
      ? [indexOfRole(input.key, 'window-start'), indexOfRole(input.key, 'window-end')]
      : [];
    this.remembers = input.isWindowed ? 'time' : undefined;
    this.operands = [
      ...[...query.partitionBy, ...query.orderBy].map(({ expression }) => operandOf(expression, environment)),
      ...query.inputColumns.map((column, index) => operandOf({ ...column, kind: 'column', index }, environment)),
    ];
  }

  get weight(): number {
    return this.rankings.size;
  }

  add(operands: Row, context: RowContext): Verdict {
    const { partitionBy, orderBy, limit, takesChanges } = this.query;
    const identity = this.input.key.length === 0 ? [] : (context.identity as Row);
    const bounds = this.bounds.map((index) => identity[index]);
    const key = keyOf([...bounds, ...operands.slice(0, partitionBy.length)]);
    let ranking = this.rankings.get(key);
    if (ranking === undefined) {
      const ownTime = this.input.isWindowed ? context.time : Infinity;
      const time = this.input.spansZones ? (bounds[1] as number) + lastZoneDelay - 1 : ownTime;
      this.rankings.set(key, (ranking = new (takesChanges ? LiveRanking : Ranking)(key, time, limit, this.order)));
    }
    const firstColumn = partitionBy.length + orderBy.length;
    this.bufferedBytes -= ranking.bytes;
    const candidate = [...operands.slice(partitionBy.length, firstColumn), ...identity, ...operands.slice(firstColumn)];
    ranking.add(candidate, context.isTakenBack ? -1 : 1);
    this.bufferedBytes += ranking.bytes;
    return Verdict.Counted;
  }

  drain(outputs: readonly ByteWriter[]): void {
    for (const [key, ranking] of this.rankings) ranking.write(outputs[hashText(key) % outputs.length]);
    this.rankings.clear();
    this.bufferedBytes = 0;
  }
}
