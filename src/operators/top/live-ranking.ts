import type { Row, Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { bytesOf } from '../aggregates/cells.js';
import { keyOf, readValue, writeKey, writeNumber, writeValue, type Key } from '../value-codec.js';
import { Ranking, type CandidateOrder, type Candidates } from './ranking.js';

const bytesPerCandidate = 100;

/**
 * Every candidate of one window and partition, since any may come to the top when others are taken back. In a
 * collector, a count can be negative.
 */
export class LiveRanking implements Candidates {
  bytes = 0;
  /** The most ranks that can have been written since they were last brought up to date, here or by a replica that died. */
  mostRanks = 0;
  private readonly candidates = new Map<Key, { readonly row: Row; count: number }>();
  private total = 0;

  constructor(
    readonly key: Key,
    readonly time: number,
    private readonly limit: number,
    private readonly order: CandidateOrder,
  ) {}

  add(row: Row, change = 1): void {
    const key = keyOf(row);
    const candidate = this.candidates.get(key) ?? { row, count: 0 };
    const bytes = bytesPerCandidate + key.length + bytesOf(row);
    if (candidate.count === 0) this.bytes += bytes;
    this.total += change;
    if ((candidate.count += change) !== 0) return void this.candidates.set(key, candidate);
    this.candidates.delete(key);
    this.bytes -= bytes;
  }

  best(): Row[] {
    const ranking = new Ranking(this.key, this.time, this.limit, this.order);
    let last: Row | undefined;
    let added = 0;
    for (const { row, count } of this.candidates.values()) {
      if (last !== undefined && this.order(row, last) >= 0) continue;
      for (let left = count; left > 0; left--) ranking.add(row);
      // Most candidates are turned away by one comparison with the last that has a rank.
      if (++added % (this.limit + 32) === 0) last = ranking.best().at(this.limit - 1);
    }
    return ranking.best();
  }

  read(input: ByteReader): void {
    this.mostRanks = Math.max(this.mostRanks, input.unsigned());
    for (let left = input.unsigned(); left > 0; left--) this.add(readValue(input) as Row, readValue(input) as number);
    this.mostRanks = Math.max(this.mostRanks, Math.min(this.total, this.limit));
  }

  write(output: ByteWriter): void {
    writeKey(output, this.key);
    writeNumber(output, this.time);
    output.unsigned(this.mostRanks);
    output.unsigned(this.candidates.size);
    for (const { row, count } of this.candidates.values()) {
      writeValue(output, row as Value);
      writeNumber(output, count);
    }
  }
}
