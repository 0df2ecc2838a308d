import type { QueryStatus } from '../../observability/telemetry.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { ownWindowOf } from '../../plan/nodes/query-kinds.js';
import { FatalError, formatProblem, type Problem } from '../../support/errors.js';

/** One merger's share of a stateful query. */
interface Share {
  readonly bytes: number;
  status(): QueryStatus;
}

const megabytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MB`;
/** With more windows open than this, the watermark is the likelier cause. */
const manyWindows = 100;

/** Stops the run when one worker's state passes its limit, while there is still memory to say why. */
export class StateBudget {
  private readonly stagesByMerger = new Map<number, readonly Share[]>();
  private readonly bytesByMerger = new Map<number, number>();

  /** `isPerMerger` is for a host that sheds mergers, which helps unless one of them is too large alone. */
  constructor(
    private readonly plan: Plan,
    private readonly limit: number,
    private readonly isPerMerger: boolean,
  ) {}

  charge(merger: number, stages: readonly Share[]): void {
    if (this.isPerMerger) this.reset();
    this.stagesByMerger.set(merger, stages);
    this.bytesByMerger.set(merger, sum(stages.map(({ bytes }) => bytes)));
    if (sum([...this.bytesByMerger.values()]) <= this.limit) return;
    const shares = [...this.stagesByMerger.values()].flat().map((stage) => stage.status());
    throw new FatalError(formatProblem(describeOverrun(this.plan, shares, this.limit)));
  }

  /** Starts a new round of flushes, so that mergers that have moved away no longer count. */
  reset(): void {
    this.stagesByMerger.clear();
    this.bytesByMerger.clear();
  }
}

/** Names the query that holds most of these shares of state, the likely cause and the cures. */
export function describeOverrun(plan: Plan, all: readonly QueryStatus[], limit: number): Problem {
  const largest = all.reduce((a, b) => (b.stateBytes > a.stateBytes ? b : a));
  // A stored share may go by a query's earlier name.
  const query = plan.queries.find(({ name }) => name === largest.query);
  const shares = all.filter((share) => share.query === largest.query);
  const keys = sum(shares.map((share) => share.keys));
  const bytes = sum(shares.map((share) => share.stateBytes));
  const isSession = query !== undefined && ownWindowOf(query)?.type === 'session';
  let cause = 'groupBy has very many distinct values; group by fewer, or use shorter windows';
  if (query?.kind === 'changes') cause = 'a change stream is remembered row by row; give its source keep';
  else if (query?.kind === 'group') cause = 'with no window every group stays; give the query keep, or a window';
  else if (query?.kind === 'deduplicate') {
    cause =
      'deduplicate remembers each key until the watermark is twice within past it; shorten within, or see idleAfter if the watermark stands still';
  } else if (bytes > 1000 * keys) cause = 'an aggregate keeps every distinct value; APPROX_COUNT_DISTINCT does not';
  else if (!isSession && largest.openWindows > manyWindows) {
    cause = `${largest.openWindows} windows are open, so a quiet partition or a long maxDelay holds the watermark back; see idleAfter`;
  }
  // Replicas share out whole mergers.
  const isOneMerger = all.some(({ merger }) => stateBytesOf(all.filter((share) => share.merger === merger)) > limit);
  const cure = `add ${isOneMerger ? '' : 'replicas, or '}memory and a higher maxStateBytes`;
  const message = `the state has passed its limit of ${megabytes(limit)}: query ${largest.query} holds ${megabytes(bytes)} in ${keys} keys. The likely cause: ${cause}. Otherwise ${cure}`;
  return { place: query?.place ?? { file: plan.file }, message };
}

export function stateBytesOf(shares: readonly QueryStatus[]): number {
  return sum(shares.map(({ stateBytes }) => stateBytes));
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
