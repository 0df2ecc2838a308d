import type { Row } from '../../expressions/value.js';
import { indexOfRole, topKeyOf, type KeyRole } from '../../plan/key-columns.js';
import type { TopQuery } from '../../plan/nodes/query-plan.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { firstZoneLead } from '../../time/zone-extremes.js';
import { TimeQueue } from '../collections/time-queue.js';
import { fullCoverage } from '../coverage.js';
import type { Advance, PartialReach, QueryState, ResultListener, StateSummary, WindowResult } from '../operator.js';
import { readKey, readValue, valuesOfKey, type Key } from '../value-codec.js';
import { candidateOrder, Ranking, type CandidateOrder } from './ranking.js';
import type { TopInput } from './top-input.js';

/** The merger's half of top-N. */
export class TopState implements QueryState {
  private readonly rankings = new Map<Key, Ranking>();
  private readonly queue = new TimeQueue<Ranking>();
  private readonly order: CandidateOrder;
  /** The time of the last ranking that was written. */
  private through = -Infinity;
  private coverage = fullCoverage;

  constructor(
    private readonly query: TopQuery,
    private readonly input: TopInput,
  ) {
    this.order = candidateOrder(query, input.key);
  }

  get keys(): number {
    return this.rankings.size;
  }

  get bytes(): number {
    return [...this.rankings.values()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  get nextDue(): number {
    return this.queue.firstTime;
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
      const ranking = known ?? new Ranking(key, time, this.query.limit, this.order);
      for (const candidate of readValue(input) as Row[]) ranking.add(candidate);
      if (known !== undefined) continue;
      if (time > this.through) {
        this.rankings.set(key, ranking);
        this.queue.push(time, ranking);
      } else {
        for (const result of this.resultsOf(ranking)) listener?.alreadyWritten(result);
      }
    }
  }

  advance({ watermark, coverage, rowBudget }: Advance, listener: ResultListener, progress: ByteWriter): void {
    this.coverage = coverage;
    if (this.queue.isEmpty || this.nextDue > watermark) return;
    for (let rows = 0; !this.queue.isEmpty && this.nextDue <= watermark;) {
      if (rows >= rowBudget && this.nextDue > this.through) break;
      const results = this.resultsOf(this.takeFirst());
      for (const result of results) this.write(result, listener);
      rows += results.length;
    }
    progress.double(this.through);
  }

  replay(progress: ByteReader): void {
    if (progress.isAtEnd) return;
    const through = progress.double();
    while (this.nextDue <= through) this.takeFirst();
    this.through = through;
  }

  snapshot(entries: ByteWriter, progress: ByteWriter): void {
    for (const ranking of this.rankings.values()) ranking.write(entries);
    progress.double(this.through);
  }

  summary(): StateSummary {
    return { openWindows: this.rankings.size };
  }

  /** The rows of one zone's window are left out together, but a ranking across zones may have lost only some. */
  private write(result: WindowResult, listener: ResultListener): void {
    const { time, identity } = result;
    const { from, until } = this.coverage;
    if (!this.input.spansZones || (time >= from && time < until)) return listener.result(result);
    const bound = (role: KeyRole): number =>
      identity[indexOfRole(topKeyOf(this.query, this.input.key), role)] as number;
    listener.partialWindow({ start: bound('window-start'), end: bound('window-end'), closesAt: time }, true);
  }

  private takeFirst(): Ranking {
    const ranking = this.queue.pop();
    this.rankings.delete(ranking.key);
    this.through = ranking.time;
    return ranking;
  }

  private resultsOf(ranking: Ranking): WindowResult[] {
    const partition = valuesOfKey(ranking.key);
    return ranking.best().map((candidate, index) => ({
      row: [...candidate.slice(candidate.length - this.query.inputColumns.length), index + 1],
      identity: [...partition, index + 1],
      time: ranking.time,
      isFinal: true,
    }));
  }
}
