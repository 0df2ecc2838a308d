import { BatchBuilder } from './batch-builder.js';
import { BufferPool } from './buffer-pool.js';
import type { Compression, Outbox, OutgoingBatch, OutgoingRecord } from './client.js';

/** Half of what a broker takes by default. Larger batches save nothing more. */
const usualBatchBytes = 512 * 1024;
/** A builder reserves a few bytes more than it writes, which must not double a full batch's buffer. */
const fullCapacity = usualBatchBytes + 64;
const firstCapacity = 1024;
/** A partition that gets this much in one transaction is likely to again, so its batches start at full capacity. */
const busyBytes = 64 * 1024;
const mostSpareBuffers = 32;

interface PartitionBatches {
  open: BatchBuilder | undefined;
  /** The size of its finished batches in this transaction, and in the last that had any. */
  bytes: number;
  bytesBefore: number;
}

interface TopicBatches {
  readonly name: string;
  maxBytes: number;
  readonly partitions: PartitionBatches[];
}

class BatchingOutbox implements Outbox {
  byteLength = 0;
  private readonly topics = new Map<string, TopicBatches>();
  private finished: OutgoingBatch[] = [];
  private readonly pool = new BufferPool(mostSpareBuffers * fullCapacity);

  constructor(private readonly now: () => number) {}

  limitBatches(topic: string, maxBytes: number): void {
    this.batchesOf(topic).maxBytes = Math.min(maxBytes, usualBatchBytes);
  }

  append(topic: string, partition: number, record: OutgoingRecord, compression: Compression = 'none'): void {
    const { partitions, maxBytes } = this.batchesOf(topic);
    const batches = (partitions[partition] ??= { open: undefined, bytes: 0, bytesBefore: 0 });
    const { open } = batches;
    if (open !== undefined) {
      const lengthBefore = open.byteLength;
      if (open.compression === compression && open.tryAppend(record, maxBytes)) {
        this.byteLength += open.byteLength - lengthBefore;
        return;
      }
      this.finish(topic, partition, batches);
    }
    const wasCutShort = open !== undefined && open.byteLength < busyBytes;
    const isBusy = !wasCutShort && Math.max(batches.bytes, batches.bytesBefore) >= busyBytes;
    const room = isBusy ? this.pool.allocate(fullCapacity) : firstCapacity;
    const builder = new BatchBuilder(compression, this.now(), room);
    builder.tryAppend(record, maxBytes);
    batches.open = builder;
    this.byteLength += builder.byteLength;
  }

  take(): OutgoingBatch[] {
    for (const { name, partitions } of this.topics.values()) {
      partitions.forEach((batches, partition) => {
        if (batches.open === undefined) return;
        this.finish(name, partition, batches);
        batches.bytesBefore = batches.bytes;
        batches.bytes = 0;
      });
    }
    const taken = this.finished;
    this.finished = [];
    this.byteLength = 0;
    return taken;
  }

  recycle(batches: readonly OutgoingBatch[]): void {
    for (const { bytes } of batches) this.pool.release(bytes.buffer);
  }

  private finish(topic: string, partition: number, batches: PartitionBatches): void {
    const builder = batches.open as BatchBuilder;
    const bytes = builder.finish();
    // A compressed batch lies elsewhere.
    if (bytes.buffer !== builder.memory) this.pool.release(builder.memory);
    this.finished.push({ topic, partition, bytes, recordCount: builder.recordCount });
    batches.open = undefined;
    batches.bytes += builder.byteLength;
  }

  private batchesOf(name: string): TopicBatches {
    let batches = this.topics.get(name);
    if (batches === undefined) this.topics.set(name, (batches = { name, maxBytes: usualBatchBytes, partitions: [] }));
    return batches;
  }
}

/** `now` gives the timestamp of records that have none. */
export function createOutbox(now: () => number = Date.now): Outbox {
  return new BatchingOutbox(now);
}
