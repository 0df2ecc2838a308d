import type { QueryStatus } from '../../observability/telemetry.js';
import type { StateStore } from '../../operators/keyed/state-store.js';
import type { Advance, QueryState } from '../../operators/operator.js';
import { mergingOperatorOf, type MergingOperator } from '../../operators/stateful.js';
import { hasLedger } from '../../plan/changes/ledgers.js';
import { aggregateCountAt, isFresh } from '../../plan/edits/last-edit.js';
import { stateIdOf } from '../../plan/nodes/query-plan.js';
import type { Label } from '../../state/labels.js';
import { takesChanges, type MergingQuery } from '../../plan/nodes/query-kinds.js';
import { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import type { TaskServices } from '../flow/flow.js';
import { ResultRouter } from '../flow/result-router.js';
import type { Senders } from '../shuffle/senders.js';
import { ShuffleSender, stageSender } from '../shuffle/shuffle.js';
import type { ShuffleMessage } from '../tasks/task.js';
import { StageCoverage } from './stage-coverage.js';
import { awaitedBy, rereadSendersOf } from './stage-inputs.js';
import { forgottenPerFlush, type StoreLog } from './store-log.js';

/** One merger's share of one merging query. */
export class Stage {
  readonly state: QueryState;
  readonly results: ResultRouter;
  /** The input's watermark at the last flush. */
  watermark = -Infinity;
  private readonly operator: MergingOperator;
  private readonly sender: ShuffleSender;
  private readonly coverage: StageCoverage;
  private readonly ledger: StateStore | undefined;
  private nextRunningAt = -Infinity;
  /** Whether it has had input since running rows were last due. */
  private hasNews = false;
  private readonly lowestWatermark: () => number;
  private readonly isRebuilding: () => boolean;

  constructor(
    private readonly services: TaskServices,
    readonly query: MergingQuery,
    private readonly merger: number,
    senders: Senders,
    log: StoreLog,
  ) {
    const { plan, mergers } = services;
    const awaited = awaitedBy(services, query, senders);
    this.operator = mergingOperatorOf(query, plan);
    this.state = this.operator.createState();
    this.ledger = hasLedger(plan, query) ? log.open(query) : undefined;
    this.results = new ResultRouter(services, query, this.ledger, merger);
    this.sender = new ShuffleSender(stageSender(query, merger), plan, this.results.flow.collectors, mergers);
    const reread = plan.isReread ? [] : rereadSendersOf(services, query);
    this.isRebuilding = senders.cached(() => reread.length > 0 && senders.lowest('event', reread) < Infinity);
    this.coverage = new StageCoverage(services, query, merger, senders, awaited);
    this.lowestWatermark = senders.cached(() => senders.lowest(this.operator.time, awaited()));
  }

  get bytes(): number {
    return this.state.bytes + (this.ledger?.bytes ?? 0);
  }

  /** Its results from before the edit must be out too, since the next edit moves the cut. */
  get isRebuilt(): boolean {
    return !this.isRebuilding() && this.state.nextDue > (this.query.history?.cut ?? -Infinity);
  }

  /** Until its added aggregates have been filled in, any row that it wrote would be wrong. */
  private get isHeld(): boolean {
    return this.isRebuilding() && !isFresh(this.services.plan, this.query);
  }

  get hasResultsDue(): boolean {
    if (this.isHeld) return false;
    if (this.state.hasRowsLeft) return true;
    const watermark = this.inputWatermark();
    return watermark === Infinity ? !this.isFinished : this.state.nextDue <= watermark;
  }

  get isFinished(): boolean {
    return this.watermark === Infinity && this.state.nextDue === Infinity;
  }

  accept(input: ByteReader, { edit, isReread }: Label, isReplay: boolean): void {
    this.hasNews = true;
    // What is read again for added aggregates also holds windows that were written long ago.
    const isQuiet = isReplay || (isReread && this.query.history?.edit !== edit && !this.services.plan.isReread);
    this.state.accept(input, isQuiet ? undefined : this.results, aggregateCountAt(edit, this.query));
  }

  /** Writes what is due, and appends what a replay needs to `progress`. */
  flush(progress: ByteWriter, limits: Pick<Advance, 'rowBudget' | 'maySplit'>): ShuffleMessage[] {
    if (this.isHeld) return [];
    const now = this.services.now();
    this.results.beginBatch(now);
    this.results.processingTime = now;
    const watermark = this.inputWatermark();
    if (this.watermark === -Infinity && watermark > -Infinity) this.coverage.logStart();
    this.watermark = watermark;
    const coverage = this.coverage.current();
    const replay = this.coverage.nextReplay(this.isRebuilding());
    const emitRunning = replay.heldThrough < Infinity && this.isRunningDue(now);
    this.state.advance({ watermark, now, coverage, ...replay, emitRunning, ...limits }, this.results, progress);
    return this.results.isWaiting ? [] : this.ship();
  }

  /** Tells the next stages what was written. `flush` leaves this undone while results wait for a table. */
  ship(): ShuffleMessage[] {
    const written = this.isFinished ? Infinity : this.state.outputWatermark(this.watermark);
    // A final row leaves the ledger by itself, unless it was left out as partial.
    if (Number.isFinite(written)) this.ledger?.forgetBefore(written + 1, forgottenPerFlush);
    const marks = this.coverage.marksFor([...this.results.flow.collectors.keys()], this.state, this.hasResultsDue);
    return this.sender.flush({ event: written, processing: written }, marks);
  }

  replay(watermark: number, progress: Buffer): void {
    this.watermark = watermark;
    this.state.replay(new ByteReader(progress));
  }

  endRestore(): void {
    this.state.replay(new ByteReader(Buffer.alloc(0)));
    this.results.restoredUntil = this.state.lastClosingTime();
    // If the history ends with the next message, the rows that an earlier owner held back are owed.
    this.coverage.nextReplay(!this.isHeld && this.isRebuilding());
  }

  status(): QueryStatus {
    const { state, watermark } = this;
    return {
      query: this.query.name,
      stateId: stateIdOf(this.query),
      merger: this.merger,
      owned: true,
      watermark: Number.isFinite(watermark) ? watermark : undefined,
      keys: state.keys,
      stateBytes: this.bytes,
      ...state.summary(),
    };
  }

  private inputWatermark(): number {
    return Math.max(this.watermark, this.lowestWatermark());
  }

  private isRunningDue(now: number): boolean {
    const every = this.operator.emitEvery;
    if (every === undefined || now < this.nextRunningAt) return false;
    // Changes that come through several stages would otherwise wait a whole turn in each.
    if (!this.hasNews && (takesChanges(this.query) || this.query.kind === 'group')) return true;
    this.hasNews = false;
    this.nextRunningAt = this.nextRunningAt + every > now ? this.nextRunningAt + every : now + every;
    return true;
  }
}
