import type { Row } from '../../expressions/value.js';
import { RowChange, takesBack } from '../../formats/changes/row-change.js';
import type { ReadOutcome, RowReader } from '../../formats/format.js';
import { RecordList } from '../../formats/record-list.js';
import {
  partitionKey,
  isBlockCursor,
  type BlockCursor,
  type PartitionId,
  type RecordCursor,
} from '../../formats/record.js';
import type { SharedTotals } from '../../operators/grid/grid-collector.js';
import type { Shipper } from '../../operators/operator.js';
import { operatorOf } from '../../operators/stateful.js';
import { Alignment } from '../../operators/watermarks/alignment.js';
import { PartitionWatermark } from '../../operators/watermarks/partition-watermark.js';
import { isStateful } from '../../plan/nodes/query-kinds.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError } from '../../support/errors.js';
import { settlesWithin } from '../../support/settles-within.js';
import { reportBadRecord } from '../flow/bad-record.js';
import { eventClockOf } from '../flow/event-time.js';
import { Flow, type TaskServices } from '../flow/flow.js';
import { sourceSteps } from '../flow/source-steps.js';
import { Sign, type Step } from '../flow/step.js';
import type { TableWaits } from '../flow/table-waits.js';
import type { Counter } from '../outputs/tally.js';
import { ShuffleSender, type Watermarks } from '../shuffle/shuffle.js';
import type { Gap, Hold, Peer, ReaderState, ReaderTask, ShuffleMessage } from '../tasks/task.js';
import { reachAfter, relatedSourcesOf } from '../tasks/topology.js';
import { BlockCounter } from './block-counter.js';
import { ReaderCoverage } from './reader-coverage.js';
import { RecordContext } from './record-context.js';

export interface ReaderParts {
  readonly id: PartitionId;
  readonly source: SourcePlan;
  readonly rows: RowReader;
  /** Shared with `rows`, whose zone may come from a table. */
  readonly waits: TableWaits;
  readonly state: ReaderState | undefined;
  readonly received: Counter;
  readonly totals: SharedTotals;
}

/** For a schema, or for what the flow's `waits` hold. */
type Wait = Promise<void> | 'table';

/** A table that answers sooner is not worth holding the records for, which copies them. */
const longestWaitInPlaceMs = 20;

/** Turns one partition's records into partial aggregates and output rows. */
export class Reader implements ReaderTask {
  readonly id: PartitionId;
  isAhead = false;
  private readonly source: SourcePlan;
  private readonly rows: RowReader;
  private readonly received: Counter;
  private readonly row: Row;
  private readonly context: RecordContext;
  private readonly flow: Flow;
  private readonly progress: PartitionWatermark;
  private readonly coverage: ReaderCoverage;
  private readonly alignment: Alignment;
  private readonly sender: ShuffleSender;
  private readonly relatedSources: Set<string>;
  private readonly fed: readonly { collector: Shipper; field: 'pendingUntil' | 'pendingUntilClock'; reach: number }[];
  /** The latest and the earliest event time among the rows of the record that was last prepared. */
  private latestTime = -Infinity;
  private earliestTime = Infinity;
  /** Null where records cannot be read in blocks. */
  private blocks: BlockCounter | null | undefined = undefined;

  constructor(
    private readonly services: TaskServices,
    { id, source, rows, waits, state, received, totals }: ReaderParts,
  ) {
    this.id = id;
    this.source = source;
    this.rows = rows;
    this.received = received;
    this.row = source.columns.map(() => null);
    this.context = new RecordContext(id, services.plan.sources.indexOf(source));
    this.flow = new Flow(services, { source }, totals, waits);
    this.progress = new PartitionWatermark(source.eventTime, eventClockOf(source), state);
    this.coverage = new ReaderCoverage(services, id, source, [...this.flow.collectors.keys()], this.progress);
    const sliceLengths = [...this.flow.collectors.keys()].map((query) => operatorOf(query, services.plan).sliceLength);
    this.alignment = new Alignment(Math.max(0, ...sliceLengths));
    this.sender = new ShuffleSender(
      partitionKey(id),
      services.plan,
      this.flow.collectors,
      services.mergers,
      this.watermarks(),
    );
    this.relatedSources = relatedSourcesOf(services.plan, source);
    this.fed = [...this.flow.collectors].map(([query, collector]) => ({
      collector,
      field: operatorOf(query, services.plan).time === 'processing' ? 'pendingUntilClock' : 'pendingUntil',
      reach: reachAfter(services.plan, query),
    }));
  }

  get bufferedBytes(): number {
    let bytes = 0;
    for (const collector of this.flow.collectors.values()) bytes += collector.bufferedBytes;
    return bytes;
  }

  read(records: RecordCursor, mayHold = false, fetchedAt = performance.now()): Promise<Hold | undefined> | undefined {
    if (!records.next()) return undefined;
    this.flow.waits.askedSince = fetchedAt;
    this.progress.recordsRead(this.turnTo(records));
    return this.readOn(records, mayHold);
  }

  async survey(records: RecordCursor): Promise<boolean> {
    const { coverage } = this;
    await this.lookAt(
      records,
      (time) => coverage.noteUnread(time),
      () => coverage.isSurveyed,
    );
    return coverage.isSurveyed;
  }

  async timesOf(records: RecordCursor): Promise<number[]> {
    const times: number[] = [];
    await this.lookAt(
      records,
      (time) => times.push(time),
      () => false,
    );
    return times;
  }

  /** Gives the event time of each good row, and counts none. */
  private async lookAt(records: RecordCursor, onTime: (time: number) => void, isDone: () => boolean): Promise<void> {
    const times: number[] = [];
    const noting: Step = { prepare: (_row, sign, { time }) => void (sign === Sign.Add && times.push(time)) };
    const steps = sourceSteps(this.services, this.source, noting);
    const { waits } = this.flow;
    waits.askedSince = performance.now();
    this.turnTo(records);
    while (!isDone() && records.next()) {
      let outcome;
      do {
        await (waits.isWaiting ? waits.fetch() : outcome);
        times.length = 0;
        outcome = this.tryRecord(records, steps);
      } while (waits.isWaiting || outcome instanceof Promise);
      // A bad record would have counted nowhere.
      if (outcome === true) for (const time of times) onTime(time);
    }
  }

  tick(caughtUp: boolean | undefined, peers: readonly Peer[], unchangedSince?: number): void {
    const { progress, id } = this;
    if (progress.finished) return;
    const now = this.services.now();
    const others = peers.filter(
      (peer) => peer.id.partition !== id.partition || peer.id.name !== id.name || peer.id.source !== id.source,
    );
    const stateOf = ({ state }: Peer): ReaderState => state ?? {};
    const relatedPeers = others.filter((peer) => this.relatedSources.has(peer.id.source));
    const related = relatedPeers.map(stateOf);
    this.notePendingWindows();
    if (caughtUp !== undefined) progress.tick(now, caughtUp, related, unchangedSince);
    progress.tickClock(now, others.map(stateOf));
    this.alignment.advance(progress.watermark, this.weight());
    this.isAhead = this.alignment.isAhead(now, related, relatedPeers.filter((peer) => peer.isTeammate).map(stateOf));
  }

  discountQuiet(millis: number): void {
    this.progress.discountQuiet(millis);
  }

  announce(roster: readonly PartitionId[]): void {
    if (this.services.plan.queries.some(isStateful)) this.sender.announce(roster);
  }

  raiseWatermark(floor: number): void {
    this.progress.raise(floor);
  }

  startAfter(gap: Gap): void {
    this.coverage.startAfter(gap);
  }

  setReplaying(isReplaying: boolean): void {
    this.coverage.setReplaying(isReplaying);
  }

  finish(): void {
    this.progress.finished = true;
    this.rows.end();
  }

  flush(): ShuffleMessage[] {
    this.alignment.advance(this.progress.watermark, this.weight());
    this.alignment.flushed();
    const messages = this.sender.flush(this.watermarks(), this.coverage.marks());
    this.notePendingWindows();
    return messages;
  }

  state(): ReaderState {
    return this.progress.progress();
  }

  /** Gives the clock, by which these records are judged. */
  private turnTo(records: RecordCursor): number {
    const now = this.services.now();
    this.context.now = now;
    this.context.processingTime = Math.max(now, this.progress.clock + 1);
    this.context.record = records;
    return now;
  }

  /** Reads the record that the cursor is on, and all after it. This is the hot path. */
  private readOn(records: RecordCursor, mayHold: boolean): Promise<Hold | undefined> | undefined {
    this.flow.waits.turn++;
    const blockCursor = isBlockCursor(records) ? records : undefined;
    do {
      let wait = this.receive(records);
      if (wait === undefined && blockCursor !== undefined && this.blocks !== null) wait = this.readBlocks(blockCursor);
      if (wait === 'table') return this.awaitTables(records, mayHold);
      if (wait !== undefined) return wait.then(() => this.readOn(records, mayHold));
    } while (records.next());
    return undefined;
  }

  private async awaitTables(cursor: RecordCursor, mayHold: boolean): Promise<Hold | undefined> {
    let records = cursor;
    const ready = this.flow.waits.fetch(() => {
      const ahead = RecordList.restOf((records = RecordList.restOf(cursor)));
      for (this.context.record = ahead; ahead.next();) void this.tryRecord(ahead, this.flow.first);
    });
    const resume = async (): Promise<Hold | undefined> => {
      await ready;
      this.turnTo(records);
      return this.readOn(records, mayHold);
    };
    if (!mayHold || (await settlesWithin(ready, longestWaitInPlaceMs))) return resume();
    records = RecordList.restOf(records);
    return { offset: records.offset, ready, resume };
  }

  /** Reads on from the cursor for as long as there are blocks, or up to a record that has to wait. */
  private readBlocks(records: BlockCursor): Wait | undefined {
    if (this.rows.isLearning) return undefined;
    const blocks = (this.blocks ??= BlockCounter.open(this.rows, this.flow.first, this.progress));
    for (let count; blocks !== null && (count = blocks.prepare(records, this.context.now)) > 0;) {
      const wait = this.readBlock(blocks, records, count);
      if (wait !== undefined) return wait;
    }
    return undefined;
  }

  /** A record that the block cannot count is read as a row in its turn, since only that finds it bad or late. */
  private readBlock(blocks: BlockCounter, records: BlockCursor, count: number): Wait | undefined {
    let counted = 0;
    let wait: Wait | undefined;
    for (let first = 0; wait === undefined; first++) {
      const end = blocks.countRun(first, count);
      counted += end - first;
      records.seek((first = end));
      if (end === count) break;
      records.next();
      wait = this.receive(records);
    }
    this.received.count += counted;
    blocks.endBlock(counted, count);
    return wait;
  }

  /** After a wait the record has to be offered again. */
  private receive(record: RecordCursor): Wait | undefined {
    const outcome = this.tryRecord(record, this.flow.first);
    if (this.flow.waits.isWaiting) return 'table';
    if (outcome === true) {
      this.flow.apply(this.context);
      this.progress.observe(this.latestTime);
      if (this.earliestTime < this.progress.earliestEventTime) this.progress.earliestEventTime = this.earliestTime;
    } else if (outcome instanceof BadValueError) {
      reportBadRecord(this.services.outputs.discards, this.source, outcome, this.context);
    } else if (outcome === false && record.valueStart < 0) {
      const [message, evidence] = [() => 'the record has no value', () => this.context.evidence()];
      this.services.outputs.discards.report({ component: this.source.name, reason: 'tombstone', message, evidence });
    } else {
      return outcome || undefined;
    }
    this.received.count++;
    return undefined;
  }

  /** Prepares a record, and gives its fault if it is bad. */
  private tryRecord(record: RecordCursor, steps: Step): ReadOutcome | BadValueError {
    this.flow.begin();
    try {
      if (this.source.changes !== undefined) return this.prepareChanges(record, steps);
      return record.valueStart >= 0 && this.prepare(record, steps);
    } catch (error) {
      if (error instanceof BadValueError) return error;
      throw error;
    }
  }

  /** Has `steps` prepare each of a record's rows. The watermark stands still between them. */
  private prepare(record: RecordCursor, steps: Step): ReadOutcome {
    const { row, context, progress } = this;
    const outcome = this.rows.read(record, row, progress.newestEventTime);
    if (outcome !== true) return outcome;
    context.watermark = progress.watermark;
    context.offset = record.offset;
    this.latestTime = -Infinity;
    do {
      steps.prepare(row, Sign.Add, context);
      if (context.time > this.latestTime) this.latestTime = context.time;
    } while (this.rows.readNext?.(record, row, progress.newestEventTime));
    return true;
  }

  /** As `prepare`, for a change stream. A snapshot's rows come in any order of time, so they do not move the watermark. */
  private prepareChanges(record: RecordCursor, steps: Step): ReadOutcome {
    const { row, rows, context, progress } = this;
    const outcome = rows.read(record, row, progress.newestEventTime);
    if (outcome !== true) return outcome;
    context.watermark = progress.watermark;
    context.offset = record.offset;
    context.earliestTime = progress.earliestEventTime;
    this.latestTime = -Infinity;
    this.earliestTime = Infinity;
    do {
      const change = (context.change = rows.change);
      steps.prepare(row, takesBack(change) ? Sign.Withdraw : Sign.Add, context);
      if (takesBack(change)) continue;
      if (change !== RowChange.Snapshot && context.time > this.latestTime) this.latestTime = context.time;
      if (this.source.changes?.keep !== undefined) this.earliestTime = Math.min(this.earliestTime, context.time);
    } while (rows.readNext?.(record, row, progress.newestEventTime));
    return true;
  }

  private watermarks(): Watermarks {
    const { finished, watermark, clock } = this.progress;
    return finished ? { event: Infinity, processing: Infinity } : { event: watermark, processing: clock };
  }

  private weight(): number {
    return [...this.flow.collectors.values()].reduce((sum, { weight }) => sum + weight, 0);
  }

  private notePendingWindows(): void {
    const { progress } = this;
    for (const { collector, field, reach } of this.fed) {
      const { pendingUntil, pendingUntilClock = -Infinity } = collector;
      progress[field] = Math.max(progress[field], pendingUntil + reach);
      progress.pendingUntilClock = Math.max(progress.pendingUntilClock, pendingUntilClock + reach);
    }
  }
}
