/**
 * A partition can lose its tail, to an unclean leader election or a power cut, and grow again past the position. Its
 * offsets then look as if nothing had happened, but the new records carry a newer leader epoch.
 */
import type { EpochEnd, KafkaAdmin, TopicPartition } from '../../../kafka/client.js';

/** Describes the first partition that no longer holds what was last read from it. */
export async function findTruncation(
  admin: KafkaAdmin,
  lastReads: readonly (TopicPartition & EpochEnd)[],
): Promise<string | undefined> {
  const ends = lastReads.length === 0 ? [] : await admin.epochEnds(lastReads);
  for (const [index, { topic, partition, epoch, offset }] of lastReads.entries()) {
    const end = ends[index];
    if (end === undefined || (end.epoch === epoch && end.offset >= offset)) continue;
    // Where a whole epoch is gone, the logs may have parted before the end of the one that is left.
    const lost = end.epoch === epoch ? `offsets ${end.offset} to ${offset - 1}` : `records before offset ${offset}`;
    return `topic ${topic}, partition ${partition} was truncated, and no longer holds ${lost} as they were read`;
  }
  return undefined;
}
