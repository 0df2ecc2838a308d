import type { QueryStatus } from '../../observability/telemetry.js';
import { ChangesState } from '../../operators/keyed/changes-state.js';
import { DeduplicateState } from '../../operators/keyed/deduplicate-state.js';
import type { StateStore } from '../../operators/keyed/state-store.js';
import type { KeyedState } from '../../operators/operator.js';
import { byKind, type KeyedQuery } from '../../plan/nodes/query-kinds.js';
import { stateIdOf } from '../../plan/nodes/query-plan.js';
import type { Label } from '../../state/labels.js';
import { shippedColumnsOf } from '../../state/signature.js';
import type { ByteReader } from '../../support/byte-reader.js';
import { ChangeRouter } from '../flow/change-router.js';
import type { TaskServices } from '../flow/flow.js';
import { RecordRouter } from '../flow/record-router.js';
import { markedReplay, markReplay, type Marks } from '../shuffle/marks.js';
import type { Senders } from '../shuffle/senders.js';
import { ShuffleSender, stageSender, type Watermarks } from '../shuffle/shuffle.js';
import type { ShuffleMessage } from '../tasks/task.js';
import { awaitedBy, rereadSendersOf } from './stage-inputs.js';
import { forgottenPerFlush, type StoreLog } from './store-log.js';

interface Halves {
  readonly rows: KeyedState;
  readonly results: RecordRouter | ChangeRouter;
}

const halvesOf = byKind<Halves, [TaskServices, StateStore], KeyedQuery>({
  deduplicate(query, services, store) {
    const results = new RecordRouter(services, query);
    return { results, rows: new DeduplicateState(query, shippedColumnsOf(services.plan, query), store, results) };
  },
  changes(query, services, store) {
    const results = new ChangeRouter(services, query);
    return { results, rows: new ChangesState(query, store, results) };
  },
});

/** One merger's share of one keyed query. Its rows go on at once, so its watermarks are those of its input. */
export class KeyedStage {
  readonly state: StateStore;
  readonly results: Halves['results'];
  private readonly rows: KeyedState;
  private readonly sender: ShuffleSender;
  private readonly awaited: () => string[];
  private readonly rereadSenders: readonly string[];
  private watermarks: Watermarks = { event: -Infinity, processing: -Infinity };
  private addedKeys = 0;

  constructor(
    private readonly services: TaskServices,
    readonly query: KeyedQuery,
    private readonly merger: number,
    private readonly senders: Senders,
    log: StoreLog,
  ) {
    this.state = log.open(query);
    ({ rows: this.rows, results: this.results } = halvesOf(query, services, this.state));
    this.sender = new ShuffleSender(
      stageSender(query, merger),
      services.plan,
      this.results.flow.collectors,
      services.mergers,
    );
    this.awaited = awaitedBy(services, query, senders);
    this.rereadSenders = rereadSendersOf(services, query);
  }

  get isRebuilt(): boolean {
    return this.rereadSenders.length === 0 || this.senders.lowest('event', this.rereadSenders) === Infinity;
  }

  get bytes(): number {
    return this.state.bytes;
  }

  accept(input: ByteReader, { edit }: Label): void {
    const { size } = this.state;
    this.results.beginBatch(this.services.now());
    this.rows.accept(input, edit);
    this.addedKeys += this.state.size - size;
  }

  /** Gives nothing while rows wait for a table; `ship` follows once they have gone on. */
  flush(): ShuffleMessage[] {
    const { event } = (this.watermarks = this.inputWatermarks());
    // Once the input has ended for good, forgetting would only write a deletion for every key.
    const oldest = event < Infinity ? this.rows.oldestNeeded(event) : -Infinity;
    this.state.forgetBefore(oldest, Math.max(this.addedKeys, 0) + forgottenPerFlush);
    this.addedKeys = 0;
    return this.results.isWaiting ? [] : this.ship();
  }

  ship(): ShuffleMessage[] {
    const marks: Marks = new Map();
    const isReplaying = markedReplay(this.senders, this.awaited());
    if (isReplaying !== undefined) markReplay(marks, stageSender(this.query, this.merger), isReplaying);
    return this.sender.flush(this.watermarks, marks);
  }

  status(): QueryStatus {
    const { event } = this.watermarks;
    return {
      query: this.query.name,
      stateId: stateIdOf(this.query),
      merger: this.merger,
      owned: true,
      watermark: Number.isFinite(event) ? event : undefined,
      keys: this.state.size,
      stateBytes: this.state.bytes,
      openWindows: 0,
    };
  }

  private inputWatermarks(): Watermarks {
    const awaited = this.awaited();
    return { event: this.senders.lowest('event', awaited), processing: this.senders.lowest('processing', awaited) };
  }
}
