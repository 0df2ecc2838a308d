/** What a partition is doing, and how to speak of it. */
import type { Plan } from '../../plan/nodes/plan.js';
import { listed } from '../../support/wording.js';
import { formatIsoInstant, formatIsoWallClock } from '../../time/format.js';
import { timeZoneOf } from '../../time/zones.js';
import type { Snapshot } from '../run-view.js';
import type { PartitionStatus } from '../telemetry.js';
import { instantOfEventTime, sourceOf } from '../watermarks.js';
import type { PartitionReport } from './report-types.js';

export interface Situation {
  readonly plan: Plan;
  readonly snapshot: Snapshot;
  readonly commitInterval: number;
}

/** A live partition often has a few records unread. It is behind only if its events are older than this. */
const freshMs = 60_000;
const shortestSilenceMs = 5000;
const mostNamed = 3;

export function partitionState(
  { plan, snapshot, commitInterval }: Situation,
  partition: PartitionStatus,
): PartitionReport['state'] {
  const { finished, paused, hasBacklog, idle, newestEventTime, lastRecordAt = -Infinity } = partition;
  if (finished) return 'finished';
  if (paused) return 'paused';
  if (hasBacklog) {
    const newest =
      newestEventTime === undefined ? -Infinity : instantOfEventTime(sourceOf(plan, partition), newestEventTime);
    return snapshot.now - newest > freshMs ? 'behind' : 'reading';
  }
  if (idle) return 'idle';
  // Another replica's partition is seen only as it commits.
  return snapshot.now - lastRecordAt > Math.max(shortestSilenceMs, 3 * commitInterval) ? 'silent' : 'reading';
}

/** `orders, partition 1 and partition 2`. The source's name stands for its topic if it has only one. */
export function namePartitions({ snapshot }: Situation, partitions: readonly PartitionStatus[]): string {
  const named = partitions.slice(0, mostNamed).map(({ id }) => {
    const hasOthers = snapshot.partitions.some((other) => other.id.source === id.source && other.id.name !== id.name);
    return { id, label: hasOthers ? id.name : id.source };
  });
  const parts = named.map(({ id, label }, index) => {
    if (id.kind !== 'topic') return label;
    return `${named[index - 1]?.label === label ? '' : `${label}, `}partition ${id.partition}`;
  });
  return listed(partitions.length > mostNamed ? [...parts, `${partitions.length - mostNamed} more`] : parts, 'and');
}

/** To the second. Without a zone, the time is a wall clock. */
export function formatEventTime(time: number, timeZone: string | undefined): string {
  const whole = Math.floor(time / 1000) * 1000;
  return timeZone === undefined ? formatIsoWallClock(whole) : formatIsoInstant(whole, timeZoneOf(timeZone));
}
