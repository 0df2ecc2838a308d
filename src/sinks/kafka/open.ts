import { createEncoder } from '../../formats/formats.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import { timeZoneOf } from '../../time/zones.js';
import { earlierTotalsWarning, mayReplaceTotals } from '../earlier-totals.js';
import type { OpenSink, RowWriter, SinkContext } from '../sink.js';
import type { KafkaSinkOptions } from './options.js';
import { recordLayoutOf } from './record-layout.js';
import { KafkaChangeWriter, KafkaRowWriter } from './row-writer.js';
import { writeSetAside } from './set-aside.js';
import { readTopicRules } from './topic-rules.js';
import { TopicWriter } from './topic-writer.js';

/** A record that only just fitted its own topic has grown by our headers. Hosted clusters allow about this much. */
const setAsideMaxBytes = 8 * 1024 * 1024;

/** Rows go straight into the host's outbox, which the host commits, so this sink has nothing of its own to flush. */
export async function openKafkaSink(sink: SinkPlan, context: SinkContext): Promise<OpenSink> {
  const { admin, outbox, replicationFactor } = kafkaOf(sink, context);
  const { topic: name, partitions: partitionsIfNew, compression } = sink.connector.options as KafkaSinkOptions;
  const layouts = context.shapes.map((shape) => recordLayoutOf(sink, shape));
  const config = newTopicConfig(sink, context);
  const { partitions } = await admin.ensureTopic({ name, partitions: partitionsIfNew, replicationFactor, config });
  if (mayReplaceTotals(context)) {
    const ends = await admin.listOffsets(
      Array.from({ length: partitions }, (_, partition) => ({ topic: name, partition })),
      'end',
    );
    if (ends.some((end) => end > 0)) context.log.warn(earlierTotalsWarning(sink, `topic ${name}`));
  }
  const rules = await readTopicRules(name, admin, context.log);
  const topicWriter = new TopicWriter({ name, partitions, ...rules }, outbox, compression);

  const format = sink.format ?? { name: 'json', options: {} };
  const writers = new Map<string, RowWriter>();
  for (const [index, { query }] of context.shapes.entries()) {
    const encodeValue = await createEncoder(
      format,
      { columns: layouts[index].valueColumns, timeZone: timeZoneOf(sink.timeZone), topic: name },
      context,
    );
    writers.set(
      query,
      new (hasChangeFormat(sink) ? KafkaChangeWriter : KafkaRowWriter)(topicWriter, layouts[index], encodeValue),
    );
  }
  return {
    writer({ query }) {
      const writer = writers.get(query);
      if (writer === undefined) throw new Error(`sink ${sink.name} was not opened for query ${query}`);
      return writer;
    },
    setAside: (record) => writeSetAside(topicWriter, record),
    bufferedBytes: 0,
    flush: async () => [],
    discard: () => undefined,
    close: async () => undefined,
  };
}

export async function inspectKafkaSink(sink: SinkPlan, context: SinkContext): Promise<string> {
  const { topic } = sink.connector.options as KafkaSinkOptions;
  for (const shape of context.shapes) recordLayoutOf(sink, shape);
  const found = (await kafkaOf(sink, context).admin.describeTopics([topic])).at(0);
  if (found === undefined) return `topic ${topic} does not exist and will be created`;
  return `topic ${topic} has ${found.partitions} ${found.partitions === 1 ? 'partition' : 'partitions'}`;
}

function kafkaOf(sink: SinkPlan, { kafka }: SinkContext): NonNullable<SinkContext['kafka']> {
  if (kafka === undefined) throw new Error(`sink ${sink.name} was opened without a Kafka client`);
  return kafka;
}

function newTopicConfig(sink: SinkPlan, { shapes, takesSetAside }: SinkContext): Record<string, string> {
  if (takesSetAside) return { 'max.message.bytes': String(setAsideMaxBytes) };
  // Compaction is safe only where a key stands for one result: not with two queries, nor with a key of the user's
  // over windows. A reader of change events needs each of them.
  const [{ updates, retracts, unites }, ...others] = shapes;
  const isKeyedByResult = others.length === 0 && !unites && (retracts || sink.connector.options.key === undefined);
  return isKeyedByResult && updates && !hasChangeFormat(sink) ? { 'cleanup.policy': 'compact' } : {};
}
