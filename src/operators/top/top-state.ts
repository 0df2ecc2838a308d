import type { Row } from '../../expressions/value.js';
import { indexOfRole, topKeyOf, type KeyRole } from '../../plan/key-columns.js';
import type { TopQuery } from '../../plan/nodes/query-plan.js';
import { MalformedDataError, type ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { firstZoneLead } from '../../time/zone-extremes.js';
import { TimeQueue } from '../collections/time-queue.js';
import { fullCoverage } from '../coverage.js';
import {
  snapshotPieceBytes,
  type Advance,
  type PartialReach,
  type QueryState,
  type ResultListener,
  type StateSummary,
  type WindowResult,
} from '../operator.js';
import { readKey, readValue, valuesOfKey, writeKey, type Key } from '../value-codec.js';
import { candidateOrder, Ranking, type CandidateOrder, type Candidates } from './ranking.js';
import type { TopInput } from './top-input.js';

/**
 * The merger's half of top-N. Its stored progress is the time up to which rankings were written. From format version 2,
 * if some of that time are left, it adds the keys of those that were written.
 */
export class TopState implements QueryState {
  bytes = 0;
  private readonly rankings = new Map<Key, Candidates>();
  private readonly queue = new TimeQueue<Candidates>();
  protected readonly order: CandidateOrder;
  /** The time of the last ranking that was written. */
  private through = -Infinity;
  private coverage = fullCoverage;

  constructor(
    protected readonly query: TopQuery,
    protected readonly input: TopInput,
  ) {
    this.order = candidateOrder(query, input.key);
  }

  get keys(): number {
    return this.rankings.size;
  }

  get hasRowsLeft(): boolean {
    return false;
  }

  get nextDue(): number {
    return this.nextFinal;
  }

  private get nextFinal(): number {
    const { queue, rankings } = this;
    // A replay removes listed rankings from anywhere in the queue.
    for (let first; (first = queue.first) !== undefined && rankings.get(first.key) !== first;) queue.pop();
    return queue.firstTime;
  }

  outputWatermark(watermark: number): number {
    return Math.min(watermark, this.nextDue - 1);
  }

  partialReach(): PartialReach {
    const time = this.coverage.from - 1;
    return { time, wallClockEnd: time + 1 + firstZoneLead };
  }

  lastClosingTime(): number {
    return [...this.rankings.values()].reduce((last, { time }) => Math.max(last, time), -Infinity);
  }

  accept(input: ByteReader, listener?: ResultListener): void {
    while (!input.isAtEnd) {
      const key = readKey(input);
      const time = readValue(input) as number;
      const known = this.rankings.get(key);
      const ranking = known ?? this.createRanking(key, time);
      this.read(ranking, input, known !== undefined || time > this.through);
      if (known !== undefined) continue;
      if (time > this.through) {
        this.rankings.set(key, ranking);
        if (time < Infinity) this.queue.push(time, ranking);
      } else {
        for (const result of this.resultsOf(ranking, true)) listener?.alreadyWritten(result);
      }
    }
  }

  advance({ watermark, coverage, rowBudget, maySplit }: Advance, listener: ResultListener, progress: ByteWriter): void {
    this.coverage = coverage;
    // It is cheaper to store a time than a list of keys, so a few more rows may go out to reach one.
    const mostRows = maySplit ? 2 * rowBudget : Infinity;
    const written: Key[] = [];
    for (let rows = 0; rows < mostRows && this.nextFinal <= Math.min(watermark, Number.MAX_VALUE);) {
      if (rows >= rowBudget && this.nextFinal > this.through) break;
      const ranking = this.takeFirst();
      rows += this.writeRanking(ranking, true, listener);
      written.push(ranking.key);
    }
    if (written.length === 0) return;
    progress.double(this.through);
    if (this.nextFinal <= this.through) for (const key of written) writeKey(progress, key);
  }

  replay(progress: ByteReader): void {
    if (progress.isAtEnd) return;
    const through = progress.double();
    if (progress.isAtEnd) while (this.nextFinal <= through) this.takeFirst();
    while (!progress.isAtEnd) {
      const ranking = this.rankings.get(readKey(progress));
      if (ranking === undefined) throw new MalformedDataError('it names a ranking that is not open');
      this.remove(ranking);
    }
    this.through = through;
  }

  *snapshot(entries: ByteWriter, progress: ByteWriter): Iterable<void> {
    for (const ranking of this.rankings.values()) {
      const { bytes } = ranking;
      ranking.write(entries);
      this.bytes += ranking.bytes - bytes;
      if (entries.length >= snapshotPieceBytes) yield;
    }
    progress.double(this.through);
  }

  summary(): StateSummary {
    return { openWindows: this.rankings.size };
  }

  protected createRanking(key: Key, time: number): Candidates {
    return new Ranking(key, time, this.query.limit, this.order);
  }

  protected read(ranking: Candidates, input: ByteReader, isOpen: boolean): void {
    const { bytes } = ranking;
    ranking.read(input);
    if (isOpen) this.bytes += ranking.bytes - bytes;
  }

  /** Gives how many rows that was. */
  protected writeRanking(ranking: Candidates, isFinal: boolean, listener: ResultListener): number {
    const results = this.resultsOf(ranking, isFinal);
    for (const result of results) this.write(result, listener);
    return results.length;
  }

  protected resultOf({ key, time }: Candidates, columns: Row, rank: number, isFinal: boolean): WindowResult {
    for (const column of this.input.finalityColumns) columns[column] = isFinal;
    const ownTime = time === Infinity ? -Infinity : time;
    return { row: [...columns, rank], identity: [...valuesOfKey(key), rank], time: ownTime, isFinal };
  }

  /** The rows of one zone's window are left out together, but a ranking across zones may have lost only some. */
  private write(result: WindowResult, listener: ResultListener): void {
    const { time, identity } = result;
    const { from, until } = this.coverage;
    if (!this.input.spansZones || (time >= from && time < until)) return listener.result(result);
    const bound = (role: KeyRole): number =>
      identity[indexOfRole(topKeyOf(this.query, this.input.key), role)] as number;
    listener.partialWindow({ start: bound('window-start'), end: bound('window-end'), closesAt: time }, result.isFinal);
  }

  private takeFirst(): Candidates {
    const ranking = this.queue.pop();
    this.remove(ranking);
    this.through = ranking.time;
    return ranking;
  }

  protected remove(ranking: Candidates): void {
    this.rankings.delete(ranking.key);
    this.bytes -= ranking.bytes;
  }

  private resultsOf(ranking: Candidates, isFinal: boolean): WindowResult[] {
    const width = this.query.inputColumns.length;
    return ranking
      .best()
      .map((row, index) => this.resultOf(ranking, row.slice(row.length - width), index + 1, isFinal));
  }
}
