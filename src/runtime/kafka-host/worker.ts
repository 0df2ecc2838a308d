import { FencedError, OffsetOutOfRangeError, type KafkaClient, type Quota } from '../../kafka/client.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { delay } from '../../support/delay.js';
import { TransientError } from '../../support/errors.js';
import { doubling } from '../../support/retry.js';
import type { RunContext } from '../run-context.js';
import { CommitAllowance, SlowCommitError } from './commit/commit-allowance.js';
import { changeOver } from './edits/changeover.js';
import { Member, type ProgressFeed } from './group/member.js';
import { Seat } from './group/seat.js';
import { HoldUps, type HoldUp } from './hold-ups.js';
import { Feed } from './inputs/feed.js';
import type { Source } from './inputs/input.js';
import { openSource } from './inputs/sources.js';
import { Lifecycle } from './lifecycle.js';
import { preparePipeline } from './prepare.js';
import { ProgressLog } from './stored/progress-log.js';
import { ensureInternalTopic, internalTopicsOf } from './stored/topics.js';
import { TransactionWatch } from './transactions/transaction-watch.js';
import { TransactionalIds } from './transactions/transactional-ids.js';
import { Interruption, PlanOutdated, unlessAborted } from './waiting.js';

const statusIntervalMs = 1000;
const backOff = doubling(50, 5000);
/** A failure this long after the last one starts the back-off afresh. */
const calmMs = 10_000;
/** How long a stopping worker waits for its last commit, and then to leave the group: less than a pod is given. */
const lastCommitMs = 20_000;
const closingMs = 3000;
const withoutLastCommit = 'stopping without a last commit, which the next run makes up for';

export interface WorkerOptions {
  readonly index: number;
  /** For a further thread, the bounded run that the first worker chose. */
  readonly run?: number;
  /** Called once the stored state has been checked and the sinks are open. */
  readonly onPrepared?: (run: number) => void;
}

function isCurable(error: unknown): error is Error {
  // An offset may be gone only because a successor purged it. The next takeover tells that from a loss.
  return error instanceof TransientError || error instanceof FencedError || error instanceof OffsetOutOfRangeError;
}

/** Keeps one member of the pipeline's group at work, through every failure that waiting can cure. */
class Worker {
  private readonly lifecycle = new Lifecycle(() => this.reportStatus());
  private readonly sources: Source[] = [];
  private progressFeed: ProgressFeed | undefined;
  private feed: Feed | undefined;
  private member: Member | undefined;
  private failures = 0;
  private lastRetryAt = 0;
  private reportedAt = 0;
  private failure: string | undefined;
  private holdUp: HoldUp = {};
  private readonly reportedThrottles = new Map<Quota, number>();
  private chosenRun: number | undefined;
  private standsBySince: number | undefined;
  private readonly seat: Seat;
  private readonly ids: TransactionalIds;
  private readonly allowance: CommitAllowance;
  private readonly watch: TransactionWatch;
  private readonly holdUps: HoldUps;

  constructor(
    private readonly plan: Plan,
    private readonly context: RunContext,
    private readonly client: KafkaClient,
    private readonly options: WorkerOptions,
  ) {
    this.ids = new TransactionalIds(plan.name);
    this.allowance = new CommitAllowance(context.settings.kafka.transactionTimeout);
    this.watch = new TransactionWatch(plan, client, this.ids, this.allowance, context.log);
    this.seat = new Seat(plan.name, client, context, this.ids, this.allowance);
    this.chosenRun = options.run;
    this.holdUps = new HoldUps(context.log);
  }

  async run(): Promise<void> {
    const statusTimer = setInterval(() => this.reportStatus(), statusIntervalMs);
    this.reportStatus();
    const working = new AbortController();
    const work = async (): Promise<void> => {
      const watching = this.watch.run(working.signal);
      await this.persevere();
      working.abort();
      if (!this.context.signal.aborted) await watching.then(() => this.watch.finish(this.context.signal));
    };
    try {
      await unlessAborted(work(), this.context.signal, lastCommitMs);
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      this.context.log.warn(`${withoutLastCommit}: no answer within ${lastCommitMs / 1000} s`);
    } finally {
      clearInterval(statusTimer);
      working.abort();
      this.lifecycle.moveTo('stopped');
      await this.close();
    }
  }

  private async persevere(): Promise<void> {
    const progressFeed = async (): Promise<ProgressFeed> => (this.progressFeed ??= await this.openProgress());
    while (!this.context.signal.aborted) {
      try {
        this.member ??= await this.start();
        if ((await this.member.serveGeneration(progressFeed)) === 'finished') return;
      } catch (error) {
        if (error instanceof PlanOutdated) await this.dropPlan();
        if (error instanceof Interruption || error instanceof PlanOutdated) continue;
        if (!isCurable(error)) throw error;
        await this.recover(error);
      }
    }
  }

  private async start(): Promise<Member> {
    const { plan, context, client, sources, options, lifecycle, allowance, seat } = this;
    const { signal, settings } = context;
    lifecycle.moveTo('starting');
    for (const source of plan.sources.slice(sources.length)) {
      sources.push(await openSource(plan, source, client.admin, context));
    }
    // A misspelt input topic should leave nothing behind.
    await unlessAborted(Promise.all(sources.map((source) => source.discover())), signal);
    const { replicationFactor } = settings.kafka;
    const topic = { name: internalTopicsOf(plan.name).progress, partitions: 1, replicationFactor };
    await unlessAborted(ensureInternalTopic(client.admin, 'progress', topic), signal);
    const { progress, feed } = (this.progressFeed ??= await this.openProgress());
    await progress.catchUp(signal);
    const isFirstWorker = options.index === 0;
    await changeOver(plan, { context, client, sources, progress, feed, seat, allowance, lifecycle, isFirstWorker });
    lifecycle.moveTo('starting');
    const pipeline = await preparePipeline({
      plan,
      context,
      client,
      sources,
      allowance,
      progress,
      run: this.chosenRun,
    });

    if (this.chosenRun === undefined) options.onPrepared?.(pipeline.run);
    this.chosenRun = pipeline.run;
    return new Member(pipeline, lifecycle, seat);
  }

  private async dropPlan(): Promise<void> {
    const { member } = this;
    this.member = undefined;
    member?.discard();
    await member?.close();
  }

  private async openProgress(): Promise<ProgressFeed> {
    const feed = (this.feed ??= new Feed(this.client));
    return {
      feed,
      progress: await ProgressLog.open(this.client.admin, feed, internalTopicsOf(this.plan.name).progress),
    };
  }

  /** Forgets all that is not known to be committed, so that the next generation starts from the log. */
  private async recover(error: Error): Promise<void> {
    const { log, telemetry, signal } = this.context;
    const isFenced = error instanceof FencedError;
    const stage = this.lifecycle.phase === 'running' ? 'commit' : 'group';
    this.failure = this.explain(error);
    this.lifecycle.moveTo('waiting');
    this.member?.discard();
    await this.feed?.close();
    this.feed = this.progressFeed = undefined;
    if (signal.aborted) return log.warn(`${withoutLastCommit}: ${error.message}`);

    if (performance.now() - this.lastRetryAt > calmMs) this.failures = 0;
    const retryInMs = backOff(this.failures++);
    telemetry({ kind: 'error', stage, type: isFenced ? 'fenced' : 'unavailable' });
    log.warn(`${isFenced ? "this replica's turn has ended, so it rejoins" : 'waiting for Kafka'}: ${this.failure}`, {
      retryInMs,
    });
    await delay(retryInMs, signal);
    this.lastRetryAt = performance.now();
  }

  private explain(error: Error): string {
    const slowdown = error instanceof SlowCommitError ? (this.holdUp.cause ?? this.holdUp.slowdown?.cause) : undefined;
    return slowdown === undefined ? error.message : `${error.message} (${slowdown})`;
  }

  private judgeHoldUp(): HoldUp {
    const { client, feed, watch, allowance, lifecycle, holdUp } = this;
    const { phase } = lifecycle;
    // After a long batch an answer looks overdue only because it has not been read yet.
    const wasBusy = performance.now() - this.reportedAt > 1.5 * statusIntervalMs;
    this.reportedAt = performance.now();
    if (phase === 'stopped') return {};
    if (wasBusy && phase !== 'waiting') return { slowdown: holdUp.slowdown };
    return this.holdUps.judge({
      hindrances: [
        client.hindrances(),
        allowance.hindrance() ?? [],
        watch.hindrances(),
        feed?.hindrances() ?? [],
      ].flat(),
      failure: phase === 'waiting' ? this.failure : undefined,
      isOverdue: phase === 'running' && this.progressFeed?.progress.isReachable === false,
    });
  }

  private reportStatus(): void {
    const holdUp = (this.holdUp = this.judgeHoldUp());
    this.standsBySince =
      this.lifecycle.phase === 'standing-by' ? (this.standsBySince ?? this.context.now()) : undefined;
    const status = {
      worker: this.options.index,
      phase: holdUp.waitingFor === undefined ? this.lifecycle.phase : 'waiting',
      ...holdUp,
      commitAllowance: this.allowance.bytes,
      heldMs: this.watch.heldMs,
      ...(this.member?.status(this.progressFeed?.progress) ?? {
        partitions: [],
        queries: [],
        disagreesSince: this.standsBySince,
      }),
    } as const;
    this.context.telemetry({ kind: 'status', status });
    for (const [quota, millis] of Object.entries(this.client.throttledMs) as [Quota, number][]) {
      const seconds = (millis - (this.reportedThrottles.get(quota) ?? 0)) / 1000;
      this.reportedThrottles.set(quota, millis);
      if (seconds > 0) this.context.telemetry({ kind: 'throttled', quota, seconds });
    }
  }

  private async close(): Promise<void> {
    const closings = [
      this.seat.leave(),
      this.member?.close(),
      this.feed?.close(),
      ...this.sources.map((source) => source.close()),
    ];
    await unlessAborted(Promise.allSettled(closings), AbortSignal.abort(), closingMs).catch(() => undefined);
  }
}

/** Runs one worker until the bounded input ends or the context's signal stops it. */
export function runWorker(plan: Plan, context: RunContext, client: KafkaClient, options: WorkerOptions): Promise<void> {
  return new Worker(plan, context, client, options).run();
}
