import type { PartitionStatus } from '../../observability/telemetry.js';
import type { Peer } from './task.js';

export function partitionStatusOf({ id, state = {} }: Peer): PartitionStatus {
  const { watermark, newestEventTime, lastRecordAt, hasBacklog = false, idle = false, finished = false } = state;
  return { id, owned: false, watermark, newestEventTime, lastRecordAt, hasBacklog, idle, paused: false, finished };
}
