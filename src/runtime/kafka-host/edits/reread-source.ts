import { topicPartitionOf } from '../../../consumers/kafka.js';
import type { PartitionId } from '../../../formats/record.js';
import { rereadIdOf, rereadName, rereadSourcesOf } from '../../../plan/edits/last-edit.js';
import type { Plan } from '../../../plan/nodes/plan.js';
import type { Feed } from '../inputs/feed.js';
import type { Input, Origin, Source } from '../inputs/input.js';
import { TopicInput } from '../inputs/topic-input.js';
import type { ProgressLog } from '../stored/progress-log.js';
import type { ReaderRecord, Stop } from '../stored/records.js';

/** The ranges of one source that a rebuild reads again. Their records are written with the edit. */
class RereadSource implements Source {
  readonly isBounded = true;
  readonly feedsState = true;
  readonly rereads = true;

  constructor(
    readonly name: string,
    private readonly partitions: readonly PartitionId[],
  ) {}

  async discover(): Promise<readonly PartitionId[]> {
    return this.partitions;
  }

  async originsOf(): Promise<Origin[]> {
    return [];
  }

  async stopsOf(records: readonly ReaderRecord[], run: number): Promise<Stop[]> {
    return records.map(({ start }) => ({ run, offset: start?.historyEnd, reached: false }));
  }

  async hasInputAfter(): Promise<boolean> {
    return false;
  }

  async open({ id, position, stop, lastRead }: ReaderRecord, feed: Feed): Promise<Input> {
    return new TopicInput(feed, topicPartitionOf(id), { from: position as number, to: stop?.offset, lastRead }, {});
  }

  async close(): Promise<void> {}
}

export function rereadSourcesFor(plan: Plan): Source[] {
  const ranges = plan.edit?.rebuild?.ranges ?? [];
  return rereadSourcesOf(plan).map((source) => {
    const own = ranges.filter(({ id }) => id.source === source).map(({ id }) => rereadIdOf(plan, id));
    return new RereadSource(rereadName(plan, source), own);
  });
}

/** The first progress record of each range. */
export function rereadRecordsOf(plan: Plan, progress: ProgressLog): ReaderRecord[] {
  return (plan.edit?.rebuild?.ranges ?? []).map(({ id, from, to }) => ({
    kind: 'reader',
    id: rereadIdOf(plan, id),
    rereads: true,
    topicId: progress.reader(id)?.topicId,
    position: from,
    start: { historyEnd: to },
    sentBytes: [],
  }));
}

/** Gives the watermark from which a partition goes on, or undefined while its source waits for the rebuild. */
export function releasesIn(plan: Plan, progress: ProgressLog): (id: PartitionId) => number | undefined {
  const { ranges = [], waiting = [] } = plan.edit?.rebuild ?? {};
  const stateOf = (id: PartitionId): ReaderRecord['state'] => progress.reader(rereadIdOf(plan, id))?.state;
  const unread = new Set(ranges.filter(({ id }) => !stateOf(id)?.finished).map(({ id }) => id.source));
  return (id) => {
    if (!waiting.includes(id.source)) return -Infinity;
    return unread.has(id.source) ? undefined : (stateOf(id)?.watermark ?? -Infinity);
  };
}
