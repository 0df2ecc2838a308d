import { BatchBuilder } from './batch-builder.js';
import type { Compression, Outbox, OutgoingBatch, OutgoingRecord } from './client.js';

/** Half of what a broker takes by default. Larger batches save nothing more. */
const usualBatchBytes = 512 * 1024;
const firstCapacity = 1024;
/** A builder reserves a few bytes more than it writes, which must not double a full batch's buffer. */
const spareBytes = 64;

interface TopicBatches {
  readonly name: string;
  maxBytes: number;
  /** The unfinished batch of each partition. */
  open: (BatchBuilder | undefined)[];
}

class BatchingOutbox implements Outbox {
  byteLength = 0;
  private readonly topics = new Map<string, TopicBatches>();
  private finished: OutgoingBatch[] = [];

  constructor(private readonly now: () => number) {}

  limitBatches(topic: string, maxBytes: number): void {
    this.batchesOf(topic).maxBytes = Math.min(maxBytes, usualBatchBytes);
  }

  append(topic: string, partition: number, record: OutgoingRecord, compression: Compression = 'none'): void {
    const batches = this.batchesOf(topic);
    const current = batches.open[partition];
    if (current !== undefined) {
      const lengthBefore = current.byteLength;
      if (current.compression === compression && current.tryAppend(record, batches.maxBytes)) {
        this.byteLength += current.byteLength - lengthBefore;
        return;
      }
      this.finish(topic, partition, current);
    }
    // A partition that has filled one batch is likely to fill the next.
    const isBusy = current !== undefined && current.byteLength > batches.maxBytes / 2;
    const builder = new BatchBuilder(compression, this.now(), isBusy ? batches.maxBytes + spareBytes : firstCapacity);
    builder.tryAppend(record, batches.maxBytes);
    batches.open[partition] = builder;
    this.byteLength += builder.byteLength;
  }

  take(): OutgoingBatch[] {
    for (const batches of this.topics.values()) {
      batches.open.forEach((builder, partition) => builder && this.finish(batches.name, partition, builder));
      batches.open = [];
    }
    const taken = this.finished;
    this.finished = [];
    this.byteLength = 0;
    return taken;
  }

  private finish(topic: string, partition: number, builder: BatchBuilder): void {
    this.finished.push({ topic, partition, bytes: builder.finish(), recordCount: builder.recordCount });
  }

  private batchesOf(name: string): TopicBatches {
    let batches = this.topics.get(name);
    if (batches === undefined) this.topics.set(name, (batches = { name, maxBytes: usualBatchBytes, open: [] }));
    return batches;
  }
}

/** `now` gives the timestamp of records that have none. */
export function createOutbox(now: () => number = Date.now): Outbox {
  return new BatchingOutbox(now);
}
