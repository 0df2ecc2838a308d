/**
 * The fast way through a reader: it counts runs of records column by column, with no row. It takes only a record that
 * is plain and on time, and hands every other back to be read the general way in its turn. So it reports nothing and
 * judges nothing, and the totals are those of the general way.
 */
import { Selection, type NumberVector } from '../../expressions/vector.js';
import type { BlockReader } from '../../formats/format.js';
import type { BlockCursor } from '../../formats/record.js';
import type { Environment } from '../../expressions/function-definition.js';
import type { BlockCollector } from '../../operators/operator.js';
import type { PartitionWatermark } from '../../operators/watermarks/partition-watermark.js';
import type { WindowQuery } from '../../plan/nodes/query-plan.js';
import type { EventTimePlan, SourcePlan } from '../../plan/nodes/source-plan.js';
import { isUsualTime } from '../../time/usual-times.js';
import { BlockExpressions, type QueryVectors } from './block-expressions.js';
import type { EventTimeReader } from './event-time.js';

export interface LaneParts {
  readonly source: SourcePlan;
  readonly reader: BlockReader;
  readonly queries: readonly { readonly query: WindowQuery; readonly collector: BlockCollector }[];
  readonly environment: Environment;
  readonly progress: PartitionWatermark;
  readonly eventTime: EventTimeReader;
  /** Reads the record that the cursor is on, the general way. */
  readonly readRecord: (record: BlockCursor) => void;
}

interface Target extends QueryVectors {
  readonly collector: BlockCollector;
}

/** Fewer records than this are not worth a block. */
const smallestBlock = 8;
const longestRest = 65_536;

export class BlockLane {
  private readonly reader: BlockReader;
  private readonly progress: PartitionWatermark;
  private readonly expressions: BlockExpressions;
  private readonly targets: Target[];
  private readonly times: Float64Array;
  private readonly selection = new Selection();
  /** After a block that mostly went the general way, the lane sits out some records, and twice as many each time. */
  private rest = 0;
  private nextRest = 0;

  constructor(private readonly parts: LaneParts) {
    const { source, reader, environment } = parts;
    this.reader = reader;
    this.progress = parts.progress;
    this.expressions = new BlockExpressions(source, reader, environment);
    this.targets = parts.queries.map(({ query, collector }) => ({
      collector,
      ...this.expressions.addQuery(query, collector),
    }));
    this.times = (this.expressions.columns[(source.eventTime as EventTimePlan).column] as NumberVector).numbers;
  }

  /** Reads on from the cursor for as long as there are blocks. Gives how many records it counted itself. */
  read(records: BlockCursor, latestAllowed: number): number {
    if (this.rest > 0 && --this.rest > 0) return 0;
    let total = 0;
    for (let count; this.rest === 0 && (count = records.peekBlock(this.reader.spans, smallestBlock)) > 0;) {
      const counted = this.readBlock(records, count, latestAllowed);
      total += counted;
      this.rest = this.nextRest = 2 * counted >= count ? 0 : Math.min(longestRest, 2 * this.nextRest + count);
    }
    return total;
  }

  private readBlock(records: BlockCursor, count: number, latestAllowed: number): number {
    this.reader.read(records.bytes, count);
    this.expressions.evaluate(count);
    let counted = 0;
    for (let first = 0, end; first < count; first = end + 1) {
      const { watermark } = this.progress;
      end = this.observeRun(first, count, latestAllowed);
      if (end > first) for (const target of this.targets) this.collect(target, first, end, watermark);
      counted += end - first;
      if (end === count) break;
      records.seek(end);
      records.next();
      this.parts.readRecord(records);
    }
    records.seek(count);
    return counted;
  }

  /** Moves the watermark over the records that the lane can take, and gives the first that it cannot. */
  private observeRun(first: number, count: number, latestAllowed: number): number {
    const { times, progress } = this;
    const { isPlain } = this.reader;
    let { watermark, newestEventTime } = progress;
    let record = first;
    for (; record < count && isPlain[record] === 1; record++) {
      const time = times[record];
      if (!(time <= latestAllowed) || (!isUsualTime(time) && !this.parts.eventTime.takesUnusual(time))) break;
      if (time <= watermark && !this.isOnTime(record)) break;
      if (time <= newestEventTime) continue;
      progress.observe(time);
      ({ watermark, newestEventTime } = progress);
    }
    return record;
  }

  private isOnTime(record: number): boolean {
    for (const { collector, operands, passes } of this.targets) {
      if (passes[record] === 0) continue;
      if (!collector.isOnTime(operands, record, this.times[record], this.progress.watermark)) return false;
    }
    return true;
  }

  private collect({ collector, operands, passes }: Target, first: number, end: number, watermark: number): void {
    const { selection } = this;
    let count = 0;
    for (let record = first; record < end; record++) {
      selection.records[count] = record;
      count += passes[record];
    }
    selection.count = count;
    collector.addBlock(operands, this.times, selection, watermark);
  }
}
