/** Where to read a topic again for the events from some time on, and how far back it still reaches. */
import { startOffsetsOf, topicPartitionOf } from '../../consumers/kafka.js';
import type { KafkaAdmin } from '../../kafka/client.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { ignoreFatal } from '../../support/errors.js';
import { eventClockOf } from '../flow/event-time.js';
import type { PartitionSpan, TimeProbe } from './time-probe.js';

export interface TopicReach extends PartitionSpan {
  /** Events before this time may have been deleted. It is -Infinity if none that is needed has. */
  readonly wholeFrom: number;
}

export interface WantedPartition extends Omit<PartitionSpan, 'from'> {
  /** Where the pipeline began to read it, if that is known not to be its start. */
  readonly origin?: number;
  /** No record before `to` is later than this. */
  readonly newest?: number;
}

/** Compaction keeps all that a keyed change stream needs, and loses events of any other source without a trace. */
export async function isCompacted(topic: string, admin: KafkaAdmin): Promise<'only' | 'too' | undefined> {
  const policy = (await admin.topicConfig(topic).catch(ignoreFatal))?.['cleanup.policy'] ?? '';
  return policy === 'compact' ? 'only' : policy.includes('compact') ? 'too' : undefined;
}

export async function reachOf(
  source: SourcePlan,
  partitions: readonly WantedPartition[],
  time: number,
  { admin, probe, now }: { admin: KafkaAdmin; probe: TimeProbe; now: number },
): Promise<TopicReach[]> {
  const ids = partitions.map(({ id }) => id);
  const earliest = await admin.listOffsets(ids.map(topicPartitionOf), 'earliest');
  const starts = source.startTime === undefined ? earliest : await startOffsetsOf(source, ids, admin);
  const maxDelay = source.eventTime?.maxDelay ?? 0;
  const reaches: TopicReach[] = [];
  for (const [index, { id, to, origin = 0, newest = Infinity }] of partitions.entries()) {
    const first = Math.min(to, Math.max(starts[index], origin));
    const from = newest < time ? to : await probe.startBefore({ id, from: first, to }, time, maxDelay);
    const isSpared = Boolean(source.changes?.key.length) && (await isCompacted(id.name, admin)) === 'only';
    const hasGap = newest >= time && first > 0 && (first <= earliest[index] || first === origin) && !isSpared;
    let wholeFrom = -Infinity;
    if (hasGap && from === first) {
      const [firstTime] = source.eventTime === undefined ? [] : await probe.timesIn({ id, from, to });
      wholeFrom = Math.min(firstTime === undefined ? eventClockOf(source)(now) : firstTime + maxDelay, newest) + 1;
    }
    reaches.push({ id, from, to, wholeFrom });
  }
  return reaches;
}
