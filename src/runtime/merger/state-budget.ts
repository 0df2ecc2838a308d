import { ownWindowOf } from '../../plan/nodes/query-kinds.js';
import { FatalError, formatProblem } from '../../support/errors.js';
import type { Stage } from './stage.js';

const megabytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MB`;
/** With more windows open than this, the watermark is the likelier cause. */
const manyWindows = 100;

/** Stops the run when one worker's state passes its limit, while there is still memory to say why. */
export class StateBudget {
  private readonly stagesByMerger = new Map<number, readonly Stage[]>();
  private readonly bytesByMerger = new Map<number, number>();

  constructor(private readonly limit: number) {}

  charge(merger: number, stages: readonly Stage[]): void {
    this.stagesByMerger.set(merger, stages);
    this.bytesByMerger.set(merger, sum(stages.map(({ state }) => state.bytes)));
    if (sum([...this.bytesByMerger.values()]) > this.limit) throw this.overrun();
  }

  /** Starts a new round of flushes, so that mergers that have moved away no longer count. */
  reset(): void {
    this.stagesByMerger.clear();
    this.bytesByMerger.clear();
  }

  private overrun(): FatalError {
    const stages = [...this.stagesByMerger.values()].flat();
    const largest = stages.reduce((a, b) => (b.state.bytes > a.state.bytes ? b : a));
    const { query } = largest;
    const shares = stages.filter((stage) => stage.query === query).map(({ state }) => state);
    const keys = sum(shares.map((state) => state.keys));
    const bytes = sum(shares.map((state) => state.bytes));
    const { openWindows } = largest.state.summary();
    const isSession = ownWindowOf(query)?.type === 'session';
    let cause = 'groupBy has very many distinct values; group by fewer, or use shorter windows';
    if (bytes > 1000 * keys) cause = 'an aggregate keeps every distinct value; APPROX_COUNT_DISTINCT does not';
    else if (!isSession && openWindows > manyWindows) {
      cause = `${openWindows} windows are open, so a quiet partition or a long maxDelay holds the watermark back; see idleAfter`;
    }
    const message = `the state has passed its limit of ${megabytes(this.limit)}: query ${query.name} holds ${megabytes(bytes)} in ${keys} keys. The likely cause: ${cause}. Otherwise add replicas, or memory and a higher maxStateBytes`;
    return new FatalError(formatProblem({ place: query.place, message }));
  }
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
