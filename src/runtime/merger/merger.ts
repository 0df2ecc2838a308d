/**
 * The changelog holds two kinds of body. A delta is the shuffle messages accepted since the last checkpoint, then each
 * query's watermark and progress. A snapshot is the senders, any half-received messages, then each query's watermark,
 * entries and progress. A large snapshot has several such bodies, which add up.
 *
 * From format version 2 those may be spread over several commits, behind an empty body that announces them. Once all
 * are there, restores begin at that body. So one that is met later on announces a snapshot that was never finished.
 */
import type { QueryStatus } from '../../observability/telemetry.js';
import { aggregateCountAt } from '../../plan/edits/last-edit.js';
import { isKeyed, isMerging } from '../../plan/nodes/query-kinds.js';
import { stateIdOf } from '../../plan/nodes/query-plan.js';
import { ChunkJoiner, cutIntoChunks, streamOf } from '../../state/chunks.js';
import { maySplit } from '../../state/format.js';
import { readLabel } from '../../state/labels.js';
import { ByteReader, MalformedDataError } from '../../support/byte-reader.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { FatalError } from '../../support/errors.js';
import type { TaskServices } from '../flow/flow.js';
import { Senders } from '../shuffle/senders.js';
import { labelOf, readShipment } from '../shuffle/shuffle.js';
import {
  mergerBudget,
  type Checkpoint,
  type MergerTask,
  type ShuffleMessage,
  type StoreWrite,
  type StoreWrites,
} from '../tasks/task.js';
import { AcceptedMessages, type Arrival } from './accepted-messages.js';
import { KeyedStage } from './keyed-stage.js';
import { SnapshotParts } from './snapshot-parts.js';
import { SnapshotPolicy } from './snapshot-policy.js';
import { Stage } from './stage.js';
import type { StateBudget } from './state-budget.js';
import { StoreLog } from './store-log.js';

type Body = 'delta' | 'snapshot' | 'snapshot-follows';

/** Merges the partial results of one shuffle partition and writes their windows. */
export class Merger implements MergerTask {
  private readonly senders = new Senders();
  private readonly stages = new Map<string, Stage>();
  /** Their state is in the store's log, so a replay of the changelog passes over their rows. */
  private readonly keyedStages = new Map<string, KeyedStage>();
  private readonly storeLog: StoreLog;
  private readonly shuffle = new ChunkJoiner();
  private readonly changelog = new ChunkJoiner();
  private isRestoring = false;
  private isInUnfinishedSnapshot = false;
  /** The two parts of the next delta. */
  private readonly accepted = new AcceptedMessages((label) => this.keyedStages.has(readLabel(label).stateId));
  private progress = new ByteWriter();
  private readonly snapshots = new SnapshotPolicy();
  /** A snapshot that has parts left. The state must stand still until they are taken. */
  private unfinished: SnapshotParts | undefined;

  constructor(
    private readonly services: TaskServices,
    readonly partition: number,
    private readonly budget: StateBudget,
    private readonly format: { readonly version: number },
  ) {
    this.storeLog = new StoreLog(services.keepsChangelog, services.plan.edit !== undefined);
    const { senders, storeLog } = this;
    for (const own of [services, services.reread ?? []].flat()) {
      for (const query of own.plan.queries.filter(
        ({ rereadAs }) => rereadAs === (own === services ? undefined : 'shadow'),
      )) {
        if (isMerging(query)) this.stages.set(stateIdOf(query), new Stage(own, query, partition, senders, storeLog));
        if (isKeyed(query))
          this.keyedStages.set(stateIdOf(query), new KeyedStage(own, query, partition, senders, storeLog));
      }
    }
  }

  get hasResultsDue(): boolean {
    return this.unfinished !== undefined || [...this.stages.values()].some((stage) => stage.hasResultsDue);
  }

  get storedKeys(): number {
    return this.storeLog.keys;
  }

  get isRebuilt(): boolean {
    return this.allStages().every((stage) => stage.query.rereadAs !== undefined || stage.isRebuilt);
  }

  get keepsLedger(): boolean {
    return this.storeLog.hasValues;
  }

  restore(entry: Buffer): void {
    const isFirst = !this.isRestoring;
    this.isRestoring = true;
    this.decoding('changelog', () => {
      const stream = streamOf(entry) as Body;
      if (stream !== 'snapshot') this.isInUnfinishedSnapshot = stream === 'snapshot-follows' && !isFirst;
      this.snapshots.addDelta(entry.length);
      if (this.isInUnfinishedSnapshot || stream === 'snapshot-follows') return;
      const whole = this.changelog.add(entry);
      if (whole?.stream === 'snapshot') this.restoreSnapshot(whole.body);
      else if (whole !== undefined) this.restoreDelta(whole.body);
    });
  }

  restoreKey(write: StoreWrite): void {
    this.decoding('store', () => this.storeLog.restore(write));
  }

  accept(message: Buffer): void {
    this.endRestore();
    this.unfinished = undefined;
    this.decoding('shuffle', () => {
      const arrival = this.merge(message);
      if (this.services.keepsChangelog) this.accepted.add(message, arrival);
    });
  }

  flush(rowBudget = mergerBudget.rows): ShuffleMessage[] {
    this.endRestore();
    if (this.unfinished !== undefined) return [];
    const passed = [...this.keyedStages.values()].flatMap((stage) => stage.flush());
    this.storeLog.forgetDropped();
    this.budget.charge(this.partition, this.allStages());
    const written = [...this.stages.values()].flatMap((stage) => {
      const { watermark } = stage;
      const progress = new ByteWriter();
      const messages = stage.flush(progress, { rowBudget, maySplit: maySplit(this.format.version) });
      if (this.services.keepsChangelog && (progress.length > 0 || stage.watermark !== watermark)) {
        this.progress.text(stateIdOf(stage.query));
        this.progress.double(stage.watermark);
        this.progress.block(progress.buffer, 0, progress.length);
      }
      return messages;
    });
    return [...passed, ...written];
  }

  async sendWaiting(): Promise<ShuffleMessage[]> {
    const messages: ShuffleMessage[] = [];
    for (const stage of this.allStages().filter(({ results }) => results.isWaiting)) {
      await stage.results.sendWaiting();
      messages.push(...stage.ship());
    }
    return messages;
  }

  takeStoreWrites(): StoreWrites {
    return this.storeLog.take();
  }

  checkpoint(byteBudget = mergerBudget.snapshotBytes): Checkpoint {
    if (this.unfinished !== undefined) return this.nextPart(this.unfinished, byteBudget);
    const [accepted, progress] = [this.accepted.take(), this.progress];
    const deltaBytes = accepted.reduce((sum, { length }) => sum + length, progress.length);
    if (deltaBytes === 0) return { entries: [] };
    this.progress = new ByteWriter();
    // While rows are due, the state is about to shrink, and a snapshot could not say which of them are left.
    if (this.snapshots.isDue(deltaBytes, this.memory()) && !this.hasResultsDue) {
      const parts = (this.unfinished = new SnapshotParts(this.snapshot()));
      if (parts.fitsIn(maySplit(this.format.version) ? byteBudget : Infinity)) return this.nextPart(parts, Infinity);
      parts.announceWith(this.chunksOf('snapshot-follows', new ByteWriter()));
    }
    const delta = new ByteWriter(deltaBytes + 8 * (accepted.length + 2));
    writeMessages(delta, accepted);
    delta.bytes(progress.buffer, 0, progress.length);
    return { entries: this.chunksOf('delta', delta) };
  }

  rewriteGroups(): void {
    this.endRestore();
    for (const { state } of this.stages.values()) state.rewrite?.();
  }

  status(): QueryStatus[] {
    return this.allStages().flatMap((stage) => (stage.query.rereadAs === undefined ? stage.status() : []));
  }

  private allStages(): (Stage | KeyedStage)[] {
    return [...this.keyedStages.values(), ...this.stages.values()];
  }

  /** Gives the shipment that the message completes, if any. */
  private merge(message: Buffer): Arrival | undefined {
    const whole = this.shuffle.add(message);
    if (whole === undefined) return undefined;
    const shipment = readShipment(whole.body);
    for (const { query, bytes } of shipment.partials) {
      const label = readLabel(query);
      const keyed = this.keyedStages.get(label.stateId);
      if (keyed === undefined) {
        this.stageOf(label.stateId)?.accept(new ByteReader(bytes), label, this.isRestoring);
      } else if (!this.isRestoring) {
        keyed.accept(new ByteReader(bytes), label);
      }
    }
    this.senders.note(whole.stream, shipment);
    return { shipment, chunkCount: whole.chunkCount };
  }

  private memory(): number {
    return [...this.stages.values()].reduce((sum, { state }) => sum + state.bytes, 256 * this.senders.size);
  }

  private chunksOf(kind: Body, body: ByteWriter): Buffer[] {
    return cutIntoChunks(kind, body, this.format.version);
  }

  private nextPart(parts: SnapshotParts, byteBudget: number): Checkpoint {
    const part = parts.take(byteBudget);
    if (part.snapshot.isLastPart) {
      this.unfinished = undefined;
      this.snapshots.written(parts.bytesTaken, this.memory());
    }
    return part;
  }

  private *snapshot(): Generator<Buffer> {
    const body = new ByteWriter();
    this.senders.write(body);
    writeMessages(body, this.shuffle.waiting);
    for (const { query, watermark, state } of this.stages.values()) {
      const [entries, progress] = [new ByteWriter(), new ByteWriter()];
      const addPiece = (progressBytes: number): void => {
        body.text(labelOf(this.services.plan, query));
        body.double(watermark);
        body.reserve(entries.length + progressBytes + 32);
        body.block(entries.buffer, 0, entries.length);
        body.block(progress.buffer, 0, progressBytes);
        entries.length = 0;
      };
      for (const pieces = state.snapshot(entries, progress)[Symbol.iterator](); !pieces.next().done;) {
        addPiece(0);
        yield* this.chunksOf('snapshot', body);
        body.length = 0;
        new Senders().write(body);
        writeMessages(body, []);
      }
      addPiece(progress.length);
    }
    yield* this.chunksOf('snapshot', body);
  }

  private restoreSnapshot(body: ByteReader): void {
    this.snapshots.restored();
    this.senders.read(body);
    for (let left = body.unsigned(); left > 0; left--) this.merge(body.block());
    while (!body.isAtEnd) {
      const { stateId, edit } = readLabel(body.text());
      const [stage, watermark, entries, progress] = [this.stageOf(stateId), body.double(), body.block(), body.block()];
      stage?.state.accept(new ByteReader(entries), undefined, aggregateCountAt(edit, stage.query));
      stage?.replay(watermark, progress);
    }
  }

  private restoreDelta(body: ByteReader): void {
    for (let left = body.unsigned(); left > 0; left--) this.merge(body.block());
    while (!body.isAtEnd) {
      const [stage, watermark, progress] = [this.stageOf(body.text()), body.double(), body.block()];
      stage?.replay(watermark, progress);
    }
  }

  private endRestore(): void {
    if (!this.isRestoring) return;
    this.isRestoring = false;
    if (this.changelog.waiting.length > 0) throw this.damaged('changelog', 'it ends within a checkpoint');
    for (const stage of this.stages.values()) stage.endRestore();
  }

  /** Undefined for a query whose state an edit has dropped. */
  private stageOf(query: string): Stage | undefined {
    const stage = this.stages.get(query);
    if (stage === undefined && this.services.plan.edit === undefined)
      throw new MalformedDataError(`it names the query ${query}, which the pipeline does not have`);
    return stage;
  }

  private decoding(what: string, decode: () => void): void {
    try {
      decode();
    } catch (error) {
      if (error instanceof MalformedDataError) throw this.damaged(what, error.message);
      if (!(error instanceof RangeError)) throw error;
      throw new FatalError(
        `merger ${this.partition} has run into a limit of Node (${error.message}). Its stored state is intact; a window may hold more keys or distinct values than one merger can`,
      );
    }
  }

  private damaged(what: string, cause: string): FatalError {
    return new FatalError(
      `partition ${this.partition} of the ${what} is damaged (${cause}), so the totals cannot be trusted; start over with daymark reset`,
    );
  }
}

function writeMessages(output: ByteWriter, messages: readonly Buffer[]): void {
  output.unsigned(messages.length);
  for (const message of messages) output.block(message);
}
