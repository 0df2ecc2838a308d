import { partitionKey, type PartitionId } from '../../formats/record.js';
import type { QueryStatus, WorkerStatus } from '../../observability/telemetry.js';
import type { Shortfall } from '../../plan/nodes/edit.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { openingOf } from '../../state/edits/reach.js';
import { partitionStatusOf } from '../tasks/partition-status.js';
import { peerOf } from './commit/reader-slot.js';
import type { Tasks } from './commit/task-loop.js';
import { rebuildStatusOf } from './edits/rebuild-progress.js';
import type { ProgressLog } from './stored/progress-log.js';

/** Every partition and merger of the pipeline: the worker's own as they are, and the others as last committed. */
export function describeTasks(
  plan: Plan,
  roster: readonly PartitionId[],
  { readers, mergers }: Tasks,
  progress: ProgressLog | undefined,
): Pick<WorkerStatus, 'partitions' | 'queries' | 'rebuild' | 'shortfalls'> {
  const queries = (progress?.mergers() ?? []).flatMap(({ partition, queries }) => {
    const slot = mergers.get(partition);
    return (slot?.isHeld ? slot.task.status() : queries).map((query) => ({
      ...query,
      owned: slot !== undefined,
    }));
  });
  const partitions = roster
    .filter((id) => plan.sources.some(({ name }) => name === id.source))
    .map((id) => readers.get(partitionKey(id))?.status() ?? partitionStatusOf(peerOf(progress?.reader(id) ?? { id })));
  if (plan.edit === undefined) return { partitions, queries };
  const shortfalls = plan.edit.shortfalls.filter((each) => isFelt(each, queries)).map(({ message }) => message);
  return { partitions, queries, shortfalls, rebuild: progress && plan.edit.rebuild && rebuildStatusOf(progress) };
}

/** Whether a window that it concerns may still be open. */
function isFelt({ query, until }: Shortfall, queries: readonly QueryStatus[]): boolean {
  return queries.some(({ query: name, watermark = -Infinity, oldestWindow }) => {
    if (name !== query) return false;
    return (oldestWindow === undefined ? watermark : openingOf(oldestWindow)) < until;
  });
}
