import { randomUUID } from 'node:crypto';
import type { KafkaClient, Outbox, OutgoingRecord } from '../../kafka/client.js';
import { createOutbox } from '../../kafka/outbox.js';
import { readTopic } from '../../kafka/read-topic.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import { PipelineError } from '../../support/errors.js';
import { millisOf } from '../../time/instant.js';
import { parseTimestamp } from '../../time/parse.js';
import { lacksWindow, windowlessKey } from '../audit.js';
import type { AuditContext, Difference, Recounted, RecountedRow, SinkAudit } from '../audit.js';
import type { OpenSink, SinkShape } from '../sink.js';
import { openKafkaSink } from './open.js';
import type { KafkaSinkOptions } from './options.js';

interface Kept extends OutgoingRecord {
  readonly partition: number;
  readonly key: Buffer;
  readonly value: Buffer | null;
}

const bytesPerTransaction = 4 * 2 ** 20;
const transactionTimeoutMs = 60_000;

const copyOf = (bytes: Uint8Array, length = bytes.length): Buffer => Buffer.from(bytes.subarray(0, length));

/** Keeps what a sink writes, by key, in place of sending it. */
function keepingIn(kept: Map<string, Kept>): Outbox {
  return Object.assign(createOutbox(), {
    append(_topic: string, partition: number, { key, keyLength, value, valueLength, timestamp }: OutgoingRecord): void {
      const own = copyOf(key ?? Buffer.alloc(0), keyLength);
      kept.set(own.toString('latin1'), { partition, key: own, value: value && copyOf(value, valueLength), timestamp });
    },
  });
}

function startIn(key: Buffer, field: string): number {
  try {
    const start = (JSON.parse(key.toString()) as Record<string, unknown>)[field];
    return typeof start === 'number' ? start : millisOf(parseTimestamp(String(start))?.value ?? NaN);
  } catch {
    return NaN;
  }
}

class TopicAudit implements SinkAudit {
  readonly blindness: string | undefined;
  private readonly options: KafkaSinkOptions;
  /** The field of a record's key that holds its window's start. */
  private readonly startField: string | undefined;

  constructor(
    private readonly plan: SinkPlan,
    private readonly context: AuditContext,
    private readonly sink: OpenSink,
    private readonly recounted: Map<string, Kept>,
  ) {
    const { key, keyFormat } = (this.options = plan.connector.options as KafkaSinkOptions);
    const fields = new Set(
      context.shapes.map(({ identity, columns, start }) => {
        if (key === undefined) return identity?.[0].name;
        const column = start && columns[start.column];
        return keyFormat !== 'raw' && column?.type.kind !== 'date'
          ? key.find((name) => name === column?.name)
          : undefined;
      }),
    );
    [this.startField] = fields;
    if (fields.has(undefined) || fields.size > 1) this.blindness = "its records' keys do not hold window_start";
  }

  async compare(rows: readonly RecountedRow[], range: Recounted | undefined, mends: boolean): Promise<Difference[]> {
    const { recounted } = this;
    recounted.clear();
    const writers = new Map(this.context.shapes.map((shape: SinkShape) => [shape.query, this.sink.writer(shape)]));
    for (const row of rows) writers.get(row.query)?.write(row.row, row);
    const stored = await this.readStored(range);
    const writes: Kept[] = [];
    const differences: Difference[] = [];
    for (const [key, before] of stored) {
      if (recounted.has(key)) continue;
      writes.push({ ...before, value: null });
      differences.push({ stored: this.show(before) });
    }
    for (const [key, record] of recounted) {
      const before = stored.get(key);
      if (before?.value?.equals(record.value as Buffer)) continue;
      writes.push(record);
      differences.push({ stored: before && this.show(before), recounted: this.show(record) });
    }
    if (mends && writes.length > 0) await this.send(writes);
    return differences;
  }

  close(): Promise<void> {
    return this.sink.close();
  }

  private show({ key, value }: Kept): string {
    const isText = /^(json|csv)$/.test(this.plan.format?.name ?? 'json');
    return isText ? String(value) : `${key.toString()} 0x${value?.toString('hex')}`;
  }

  /** The last record of each key that is recounted, or that lies in the range. */
  private async readStored(range: Recounted | undefined): Promise<Map<string, Kept>> {
    const { client, signal } = this.context;
    const stored = new Map<string, Kept>();
    const isInRange = (key: Buffer): boolean => {
      const start = range === undefined ? NaN : startIn(key, this.startField as string);
      return range !== undefined && start >= range.from && start < range.to;
    };
    await readTopic(
      client as KafkaClient,
      this.options.topic,
      signal,
      ({ bytes, keyStart, keyEnd, valueStart, valueEnd }, partition) => {
        if (keyStart < 0) return;
        const [key, name] = [bytes.subarray(keyStart, keyEnd), bytes.toString('latin1', keyStart, keyEnd)];
        if (valueStart < 0) stored.delete(name);
        else if (this.recounted.has(name) || isInRange(key))
          stored.set(name, { partition, key: copyOf(key), value: copyOf(bytes.subarray(valueStart, valueEnd)) });
      },
    );
    return stored;
  }

  private async send(records: readonly Kept[]): Promise<void> {
    const { client, pipeline } = this.context;
    const producer = await (client as KafkaClient).openProducer(
      `${pipeline}-backfill-${randomUUID()}`,
      transactionTimeoutMs,
    );
    const outbox = createOutbox();
    try {
      for (const [index, record] of records.entries()) {
        outbox.append(this.options.topic, record.partition, record, this.options.compression);
        if (outbox.byteLength < bytesPerTransaction && index < records.length - 1) continue;
        const transaction = producer.begin();
        await transaction.send(outbox.take());
        await transaction.commit();
      }
    } finally {
      await producer.close();
    }
  }
}

export async function auditKafkaSink(sink: SinkPlan, context: AuditContext): Promise<SinkAudit> {
  const { topic, key } = sink.connector.options as KafkaSinkOptions;
  const { admin } = context.client as KafkaClient;
  const refuse = (why: string): never => {
    throw new PipelineError(`sink ${sink.name} cannot be backfilled: ${why}`, sink.place);
  };
  if (hasChangeFormat(sink)) refuse('it holds changes, and not rows');
  if (key !== undefined && context.shapes.some((shape) => lacksWindow(shape, key))) refuse(windowlessKey);
  if ((await admin.describeTopics([topic])).length === 0)
    refuse(`topic ${topic} does not exist; run the pipeline first`);
  const recounted = new Map<string, Kept>();
  const opened = await openKafkaSink(sink, { ...context, kafka: { admin, outbox: keepingIn(recounted) } });
  return new TopicAudit(sink, context, opened, recounted);
}
