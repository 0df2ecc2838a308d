import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import type { Advance, ResultListener, StateSummary, WindowResult } from '../operator.js';
import type { Key } from '../value-codec.js';
import { LiveRanking } from './live-ranking.js';
import type { Candidates } from './ranking.js';
import { TopState } from './top-state.js';

/** Top-N over rows that change. Which rankings have changed is not stored, so a restore writes the open ones again. */
export class LiveTopState extends TopState {
  private readonly changed = new Set<LiveRanking>();
  private owesRunning = false;

  override get hasRowsLeft(): boolean {
    return this.owesRunning;
  }

  /** With no window, the end of the input makes the changed rankings due. */
  override get nextDue(): number {
    return Math.min(super.nextDue, this.changed.size > 0 ? Number.MAX_VALUE : Infinity);
  }

  override outputWatermark(watermark: number): number {
    return this.input.isWindowed ? super.outputWatermark(watermark) : -Infinity;
  }

  override advance(advance: Advance, listener: ResultListener, progress: ByteWriter): void {
    const { watermark, emitRunning, heldThrough, rowBudget } = advance;
    super.advance(advance, listener, progress);
    this.owesRunning ||= emitRunning || watermark === Infinity;
    if (!this.owesRunning) return;
    let rows = 0;
    for (const ranking of this.changed) {
      if (rows >= rowBudget) return;
      this.changed.delete(ranking);
      if (this.input.isWindowed && ranking.time <= Math.max(heldThrough, watermark)) continue;
      rows += this.writeRanking(ranking, false, listener);
      if (ranking.mostRanks === 0 && !this.input.isWindowed) this.remove(ranking);
    }
    this.owesRunning = false;
  }

  override summary(): StateSummary {
    return this.input.isWindowed ? super.summary() : { openWindows: 0 };
  }

  protected override createRanking(key: Key, time: number): Candidates {
    return new LiveRanking(key, time, this.query.limit, this.order);
  }

  protected override read(ranking: Candidates, input: ByteReader, isOpen: boolean): void {
    super.read(ranking, input, isOpen);
    if (isOpen) this.changed.add(ranking as LiveRanking);
  }

  protected override remove(ranking: Candidates): void {
    super.remove(ranking);
    this.changed.delete(ranking as LiveRanking);
  }

  protected override writeRanking(ranking: Candidates, isFinal: boolean, listener: ResultListener): number {
    const live = ranking as LiveRanking;
    const ranks = super.writeRanking(ranking, isFinal, listener);
    const rows = Math.max(ranks, live.mostRanks);
    for (let rank = ranks + 1; rank <= rows; rank++) listener.withdrawal(this.vacant(ranking, rank, isFinal));
    live.mostRanks = ranks;
    return rows;
  }

  /** A row with only what tells it from the others, by which a sink finds it. */
  private vacant(ranking: Candidates, rank: number, isFinal: boolean): WindowResult {
    const result = this.resultOf(
      ranking,
      this.query.inputColumns.map(() => null),
      rank,
      isFinal,
    );
    for (const [column, place] of this.input.keyPlaces.entries()) {
      if (place !== undefined) result.row[column] = result.identity[place];
    }
    return result;
  }
}
