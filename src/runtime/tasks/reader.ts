import { compileExpression } from '../../expressions/compile.js';
import type { Evaluator } from '../../expressions/expression.js';
import type { Row } from '../../expressions/value.js';
import type { ReadOutcome, RowReader } from '../../formats/format.js';
import {
  partitionKey,
  isBlockCursor,
  type BlockCursor,
  type PartitionId,
  type RecordCursor,
} from '../../formats/record.js';
import type { SharedTotals } from '../../operators/grid/grid-collector.js';
import type { BlockCollector } from '../../operators/operator.js';
import { operatorOf } from '../../operators/stateful.js';
import { Alignment } from '../../operators/watermarks/alignment.js';
import { PartitionWatermark } from '../../operators/watermarks/partition-watermark.js';
import { isStateful } from '../../plan/nodes/query-kinds.js';
import type { ComputedColumn, SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, FatalError } from '../../support/errors.js';
import { BlockLane } from './block-lane.js';
import { blockPlanOf } from './block-plan.js';
import { describePosition } from './discards.js';
import { eventClockOf, EventTimeReader } from './event-time.js';
import { Flow, type TaskServices } from './flow.js';
import { ReaderCoverage } from './reader-coverage.js';
import { RecordContext } from './record-context.js';
import { ShuffleSender, type Watermarks } from './shuffle.js';
import type { Counter } from './tally.js';
import type { Gap, Peer, ReaderState, ReaderTask, ShuffleMessage } from './task.js';
import { reachAfter, relatedSourcesOf } from './topology.js';

export interface ReaderParts {
  readonly id: PartitionId;
  readonly source: SourcePlan;
  readonly rows: RowReader;
  readonly state: ReaderState | undefined;
  readonly received: Counter;
  readonly totals: SharedTotals;
}

/** Turns one partition's records into partial aggregates and output rows. */
export class Reader implements ReaderTask {
  readonly id: PartitionId;
  isAhead = false;
  private readonly source: SourcePlan;
  private readonly rows: RowReader;
  private readonly received: Counter;
  private readonly row: Row;
  private readonly computed: { index: number; column: ComputedColumn; evaluate: Evaluator }[];
  private readonly eventTime: EventTimeReader | undefined;
  private readonly context: RecordContext;
  private readonly flow: Flow;
  private readonly progress: PartitionWatermark;
  private readonly coverage: ReaderCoverage;
  private readonly alignment: Alignment;
  private readonly sender: ShuffleSender;
  private readonly relatedSources: Set<string>;
  /** Null where records cannot be read in blocks. */
  private lane: BlockLane | null | undefined = undefined;

  constructor(
    private readonly services: TaskServices,
    { id, source, rows, state, received, totals }: ReaderParts,
  ) {
    const { plan, environment, mergers } = services;
    this.id = id;
    this.source = source;
    this.rows = rows;
    this.received = received;
    this.row = source.columns.map(() => null);
    this.computed = source.columns.flatMap((column, index) =>
      column.from === 'expression'
        ? { index, column, evaluate: compileExpression(column.expression, environment) }
        : [],
    );
    this.eventTime = source.eventTime && new EventTimeReader(source, source.eventTime, services.log);
    this.context = new RecordContext(id, plan.sources.indexOf(source));
    this.flow = new Flow(services, { source }, totals);
    this.progress = new PartitionWatermark(source.eventTime, eventClockOf(source), state);
    this.coverage = new ReaderCoverage(services, id, source, [...this.flow.collectors.keys()], this.progress);
    this.alignment = new Alignment(
      Math.max(0, ...[...this.flow.collectors.keys()].map((query) => operatorOf(query, plan).sliceLength)),
    );
    this.sender = new ShuffleSender(partitionKey(id), this.flow.collectors, mergers, this.watermarks());
    this.relatedSources = relatedSourcesOf(plan, source);
  }

  get bufferedBytes(): number {
    let bytes = 0;
    for (const collector of this.flow.collectors.values()) bytes += collector.bufferedBytes;
    return bytes;
  }

  read(records: RecordCursor): Promise<void> | undefined {
    if (!records.next()) return undefined;
    this.progress.recordsRead(this.turnTo(records));
    return this.readOn(records);
  }

  async survey(records: RecordCursor): Promise<boolean> {
    this.turnTo(records);
    while (!this.coverage.isSurveyed && records.next()) {
      try {
        let outcome = records.valueStart >= 0 && this.decode(records);
        for (; typeof outcome !== 'boolean'; outcome = this.decode(records)) await outcome;
        if (outcome) this.coverage.noteUnread(this.context.time);
      } catch (error) {
        // A bad record would have counted nowhere.
        if (!(error instanceof BadValueError)) throw error;
      }
    }
    return this.coverage.isSurveyed;
  }

  tick(caughtUp: boolean, peers: readonly Peer[], unchangedSince?: number): void {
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
    progress.tick(now, caughtUp, related, unchangedSince);
    progress.tickClock(now, others.map(stateOf));
    this.alignment.advance(progress.watermark, this.weight());
    this.isAhead = this.alignment.isAhead(now, related, relatedPeers.filter((peer) => peer.isTeammate).map(stateOf));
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
    this.rows.end?.();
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
    this.eventTime?.setClock(now);
    return now;
  }

  /** Reads the record that the cursor is on, and all after it. This is the hot path. */
  private readOn(records: RecordCursor): Promise<void> | undefined {
    const blocks = isBlockCursor(records) ? records : undefined;
    do {
      const wait = this.receive(records);
      if (wait !== undefined) return wait.then(() => this.readOn(records));
      if (blocks !== undefined && this.lane !== null) this.readBlocks(blocks);
    } while (records.next());
    return undefined;
  }

  private readBlocks(records: BlockCursor): void {
    if (this.rows.isLearning) return;
    this.lane ??= this.openLane();
    const counted = this.lane?.read(records, this.eventTime?.latestAllowed ?? Infinity) ?? 0;
    this.received.count += counted;
  }

  private openLane(): BlockLane | null {
    const { source, progress, flow, eventTime } = this;
    const { plan, environment } = this.services;
    const blockPlan = blockPlanOf(plan, source, environment);
    const reader = blockPlan && this.rows.blocks(blockPlan.read);
    if (blockPlan === undefined || reader === undefined || eventTime === undefined) return null;
    const queries = blockPlan.queries.map((query) => ({
      query,
      collector: flow.collectors.get(query) as BlockCollector,
    }));
    const readRecord = (record: RecordCursor): void => void this.receive(record);
    return new BlockLane({ source, reader, queries, environment, progress, eventTime, readRecord });
  }

  /** A promise means that the record has to be offered again once it settles. */
  private receive(record: RecordCursor): Promise<void> | undefined {
    try {
      const outcome = this.readRecord(record);
      if (outcome === true) this.received.count++;
      else if (outcome !== false) return outcome;
    } catch (error) {
      if (!(error instanceof BadValueError)) throw error;
      this.received.count++;
      this.reject(error);
    }
    return undefined;
  }

  private readRecord(record: RecordCursor): ReadOutcome {
    if (record.valueStart < 0) return this.skipTombstone();
    const outcome = this.decode(record);
    if (outcome !== true) return outcome;
    this.flow.push(this.row, this.context);
    this.progress.observe(this.context.time);
    return true;
  }

  /** Fills in the row and the event time. */
  private decode(record: RecordCursor): ReadOutcome {
    const { row, context, progress, computed, eventTime } = this;
    const outcome = this.rows.read(record, row, progress.newestEventTime);
    if (outcome !== true) return outcome;
    context.watermark = progress.watermark;
    context.offset = record.offset;
    for (let i = 0; i < computed.length; i++) {
      const { index, column, evaluate } = computed[i];
      row[index] = evaluate(row, context);
      if (row[index] === null && column.notNull === true) {
        throw new BadValueError('wrong-type', `column ${column.name} is NULL, but is declared NOT NULL`);
      }
    }
    eventTime?.read(row, context);
    return true;
  }

  private skipTombstone(): true {
    this.services.outputs.discards.report({
      component: this.source.name,
      reason: 'tombstone',
      message: () => 'the record has no value',
      evidence: () => this.context.evidence(),
    });
    return true;
  }

  private reject({ reason, message }: BadValueError): void {
    const { name, onError } = this.source;
    if (onError.action === 'fail') {
      const position = describePosition(this.id, this.context.record.offset);
      throw new FatalError(
        `${position}: ${message}; to go on past bad records, give source ${name} a rejectInto or set its onError to skip`,
      );
    }
    this.services.outputs.discards.report({
      component: name,
      reason,
      into: onError.action === 'reject' ? onError.sink : undefined,
      message: () => message,
      evidence: () => this.context.evidence(),
    });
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
    for (const [query, { pendingUntil }] of this.flow.collectors) {
      const field = operatorOf(query, this.services.plan).time === 'processing' ? 'pendingUntilClock' : 'pendingUntil';
      progress[field] = Math.max(progress[field], pendingUntil + reachAfter(this.services.plan, query));
    }
  }
}
