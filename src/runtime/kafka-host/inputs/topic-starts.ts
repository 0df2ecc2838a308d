/** Finds out whether the partitions of a source that feeds windows are read from their very first record. */
import type { KafkaAdmin, PartitionOffset } from '../../../kafka/client.js';
import type { SourcePlan } from '../../../plan/nodes/source-plan.js';
import { ignoreFatal } from '../../../support/errors.js';
import type { RunContext } from '../../run-context.js';
import type { PartitionStart } from '../stored/records.js';

function describeOrigins([{ topic, partition, offset }, ...others]: readonly PartitionOffset[]): string {
  const more = others.length === 0 ? '' : ` (and past the start of ${others.length} more)`;
  return `offset ${offset} of topic ${topic}, partition ${partition}${more}`;
}

/** Compaction leaves no trace in the offsets, so nothing shows which windows it has touched. */
async function warnOfCompaction(
  origins: readonly PartitionOffset[],
  admin: KafkaAdmin,
  { log }: RunContext,
): Promise<void> {
  for (const topic of new Set(origins.map((origin) => origin.topic))) {
    const config = await admin.topicConfig(topic).catch(ignoreFatal);
    if (config?.['cleanup.policy']?.includes('compact') !== true) continue;
    log.warn(`topic ${topic} is compacted, so totals lack each record that was replaced before it was read`);
  }
}

/**
 * Partitions that are added later get no start. The windows that are open then mix in the new input from where it
 * begins, as they do any edit.
 */
export async function findStarts(
  source: SourcePlan,
  origins: readonly PartitionOffset[],
  areFirst: boolean,
  admin: KafkaAdmin,
  context: RunContext,
): Promise<(PartitionStart | undefined)[]> {
  const { startAt } = source.connector.options;
  const skipsAll = areFirst && startAt === 'latest';
  const startsAtTime = areFirst && !skipsAll && startAt !== 'earliest';
  const [earliest, ends] = await Promise.all([
    startsAtTime ? admin.listOffsets(origins, 'earliest') : origins.map(({ offset }) => offset),
    admin.listOffsets(origins, 'stable'),
    // A change stream with a key needs only each key's last record.
    source.changes?.key.length ? undefined : warnOfCompaction(origins, admin, context),
  ]);
  // Where a record from before a `startAt` time is still there, that time tells which windows are partial.
  const hasGap = origins.map(({ offset }, index) => offset > 0 && offset <= earliest[index]);
  if (hasGap.includes(true)) {
    const where = describeOrigins(origins.filter((_, index) => hasGap[index]));
    const cause = skipsAll ? 'startAt is latest' : 'the records before it have been deleted';
    const windows = areFirst ? 'its first windows are' : 'the windows that are open now may be';
    context.log.warn(`source ${source.name} starts at ${where}, because ${cause}, so ${windows} partial`);
  }
  const foundAt = context.now();
  return origins.map(({ offset }, index) => {
    if (!areFirst) return undefined;
    const gap = hasGap[index] ? { foundAt, wasEmpty: skipsAll || offset >= ends[index] } : undefined;
    return { historyEnd: ends[index], gap };
  });
}
