import type { Membership } from '../../../kafka/client.js';
import type { WorkerStatus } from '../../../observability/telemetry.js';
import { delay } from '../../../support/delay.js';
import { TransientError } from '../../../support/errors.js';
import { Committer } from '../commit/committer.js';
import { MergerRoom } from '../commit/merger-room.js';
import type { MergerSlot } from '../commit/merger-slot.js';
import type { ReaderSlot } from '../commit/reader-slot.js';
import { TaskLoop } from '../commit/task-loop.js';
import { Housekeeping } from '../housekeeping.js';
import type { Feed } from '../inputs/feed.js';
import type { Lifecycle } from '../lifecycle.js';
import type { Pipeline } from '../pipeline.js';
import { describeTasks } from '../status.js';
import type { ProgressLog } from '../stored/progress-log.js';
import { isRebuildDone } from '../stored/resuming.js';
import { verifyTopics } from '../stored/topics.js';

import { unlessAborted } from '../waiting.js';
import type { Generation } from './admission.js';
import { memberPlanOf, nameIsTaken } from './agreement.js';
import { tasksOf, type Assignment, type Offer } from './assignment.js';
import { Disagreement } from './disagreement.js';
import type { Seat } from './seat.js';
import { claimTasks, openReaders, restoreMergers } from './takeover.js';

const housekeepingIntervalMs = 5000;

export interface ProgressFeed {
  readonly feed: Feed;
  readonly progress: ProgressLog;
}

function ignoreTransient(error: unknown): void {
  if (!(error instanceof TransientError)) throw error;
}

/** The tasks that a worker holds under one plan, from one generation to the next. */
export class Member {
  private readonly tasks: { readers: Map<string, ReaderSlot>; mergers: Map<number, MergerSlot>; room: MergerRoom };
  private readonly housekeeping: Housekeeping;
  private readonly disagreement: Disagreement;

  private held: Offer['held'];
  private assignment: Assignment | undefined;
  private loop: Pick<TaskLoop, 'uncommittedSince'> | undefined;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly lifecycle: Lifecycle,
    private readonly seat: Seat,
  ) {
    const { plan, context } = pipeline;
    this.tasks = { readers: new Map(), mergers: new Map(), room: new MergerRoom(pipeline) };
    this.housekeeping = new Housekeeping(pipeline, this.tasks);
    this.disagreement = new Disagreement(plan.name, context);
  }

  /** Joins the group and runs the tasks that it is given, until the next rebalance or the end. */
  async serveGeneration(openProgress: () => Promise<ProgressFeed>): Promise<'finished' | 'interrupted'> {
    const { pipeline, lifecycle, tasks, seat } = this;
    const { client, context, topics, topicIds } = pipeline;
    lifecycle.moveTo('joining');
    await unlessAborted(verifyTopics(client.admin, topicIds), context.signal);
    const { membership, assignment, signal } = await unlessAborted(this.join(), context.signal);

    lifecycle.moveTo('restoring');
    const progressFeed = await openProgress();
    signal.addEventListener('abort', () => progressFeed.feed.wake());
    const { producer, transactionalId } = await seat.openProducer(membership);
    const committer = new Committer(producer, transactionalId, membership, topics, pipeline.allowance);
    try {
      await seat.settleEarlierGenerations(progressFeed.progress, membership, signal);
      return await this.serve({ pipeline, ...progressFeed, assignment, committer, signal });
    } finally {
      seat.endGeneration();
      // Work that a failure threw away is still not committed.
      this.loop = { uncommittedSince: this.loop?.uncommittedSince };
      for (const merger of tasks.mergers.values()) merger.close();
      const inputs = [...tasks.readers.values()].map(({ input }) => input);
      tasks.readers.clear();
      await Promise.allSettled([committer.close(), ...inputs.map((input) => input.close())]);
    }
  }

  /** Drops whatever may be ahead of the log. */
  discard(): void {
    this.tasks.mergers.clear();
    this.pipeline.engine.discard();
    this.pipeline.outbox.take();
  }

  status(progress: ProgressLog | undefined): Omit<WorkerStatus, 'worker' | 'phase'> {
    const roster = this.assignment?.roster ?? this.pipeline.partitions;
    return {
      ...describeTasks(this.pipeline.plan, roster, this.tasks, progress),
      tables: this.pipeline.engine.tableStatus(),
      uncommittedSince: this.loop?.uncommittedSince,
      disagreesSince: this.disagreement.since,
      unpurgedSince: this.housekeeping.unpurgedSince,
    };
  }

  async close(): Promise<void> {
    await Promise.allSettled([this.pipeline.engine.close(), this.housekeeping.purge()]);
  }

  private async join(): Promise<{ membership: Membership; assignment: Assignment; signal: AbortSignal }> {
    const { plan, context, topics, partitions, mergerCount } = this.pipeline;
    const inputTopics = partitions.filter(({ kind }) => kind === 'topic').map(({ name }) => name);
    const subscribed = [...new Set(inputTopics), ...(mergerCount > 0 ? [topics.shuffle] : [])];
    const joined = await this.seat.join(
      subscribed,
      { partitions, held: this.held, plan: memberPlanOf(plan) },
      mergerCount,
    );
    const { membership } = joined;
    const assignment = (this.assignment = joined.assignment);
    if (assignment.running !== undefined) throw nameIsTaken(plan, assignment.running);
    this.disagreement.note(assignment.agreement);
    const { generation } = membership;
    this.held = { generation, tasks: tasksOf(assignment) };
    context.telemetry({ kind: 'rebalanced' });
    context.log.info('joined the group', {
      generation,
      readers: assignment.readers.length,
      mergers: assignment.mergers.length,
    });
    return joined;
  }

  private async serve(generation: Generation): Promise<'finished' | 'interrupted'> {
    const { pipeline, tasks, housekeeping } = this;
    const claim = await claimTasks(generation);
    await pipeline.engine.claim(claim.fence);
    await restoreMergers(generation, claim.mergers, tasks.mergers, tasks.room);
    await openReaders(generation, claim.readers, tasks.readers);
    await housekeeping.measureLag();

    const loop = (this.loop = new TaskLoop(generation, claim, tasks));
    this.lifecycle.moveTo('running');

    let failure: { error: unknown } | undefined;
    this.keepHouse(generation).catch((error: unknown) => {
      failure = { error };
      if (!generation.signal.aborted) this.seat.endGeneration();
    });
    const outcome = await loop.run();
    if (failure !== undefined) throw failure.error;
    return outcome;
  }

  private async keepHouse({ assignment, progress, signal }: Generation): Promise<void> {
    const { housekeeping } = this;
    const chores = async (): Promise<void> => {
      const isRebuilt = this.pipeline.plan.edit?.rebuild !== undefined && isRebuildDone(progress);
      if (isRebuilt) this.pipeline.context.log.info('the rebuild is done');
      if (isRebuilt || (await housekeeping.findNewPartitions(assignment)))
        return signal.aborted ? undefined : this.seat.endGeneration();
      await housekeeping.measureLag();
      await housekeeping.purge();
    };
    for (;;) {
      await delay(housekeepingIntervalMs, signal);
      if (signal.aborted) return;
      this.disagreement.report();
      await chores().catch(ignoreTransient);
    }
  }
}
