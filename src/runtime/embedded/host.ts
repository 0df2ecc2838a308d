/** Runs a pipeline that does not touch Kafka. Its state is in memory only, so every run starts from the beginning. */
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { sourceConnectors } from '../../consumers/connectors.js';
import type { OpenSource, PartitionStream, SourceConnector } from '../../consumers/source.js';
import { reportingOutage } from '../../observability/outage.js';
import type { WorkerStatus } from '../../observability/telemetry.js';
import type { Plan } from '../../plan/nodes/plan.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { TransientError } from '../../support/errors.js';
import { retryTransient } from '../../support/retry.js';
import type { OutputOptions } from '../outputs/outputs.js';
import type { RunContext } from '../run-context.js';
import type { RunOutcome } from '../run.js';
import { createEngine } from '../tasks/engine.js';
import { partitionStatusOf } from '../tasks/partition-status.js';
import type { Engine, ReaderTask } from '../tasks/task.js';
import { LocalTasks } from './local-tasks.js';

interface Input {
  readonly reader: ReaderTask;
  readonly stream: PartitionStream;
  caughtUp: boolean;
  ended: boolean;
}

const mostBufferedBytes = 4 * 2 ** 20;
const checksPerRound = 16;
const quietPollMs = 50;
const statusIntervalMs = 1000;

const connectorOf = (source: SourcePlan): SourceConnector | undefined =>
  sourceConnectors.find(({ name }) => name === source.connector.name);

export async function runEmbedded(
  plan: Plan,
  context: RunContext,
  options: Pick<OutputOptions, 'openSink'> = {},
): Promise<RunOutcome> {
  const { signal } = context;
  const run = new EmbeddedRun(plan, context);
  const statusTimer = setInterval(() => run.reportStatus(), statusIntervalMs);
  try {
    await run.openSources();
    if (!signal.aborted) {
      await run.start(options);
      await run.readAll();
    }
    // Ctrl-C also ends the program that feeds a pipe, so an end of input that comes with it proves nothing.
    if (!signal.aborted) {
      await run.finish();
      return 'finished';
    }
  } catch (error) {
    // The signal ends a wait for a server with that server's error.
    if (!signal.aborted || !(error instanceof TransientError)) throw error;
  } finally {
    clearInterval(statusTimer);
    await run.close();
  }
  return run.ending === undefined ? 'stopped' : 'cut-short';
}

class EmbeddedRun {
  private phase: WorkerStatus['phase'] = 'starting';
  private readonly sources: OpenSource[] = [];
  private readonly inputs: Input[] = [];
  private engine: Engine | undefined;
  private tasks: LocalTasks | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly context: RunContext,
  ) {}

  get ending(): OutputOptions['ending'] {
    const { plan, sources } = this;
    if (!plan.sources.every((source) => connectorOf(source)?.isBounded?.(source.connector.options))) return undefined;
    if (!sources.every(({ bounded }) => bounded)) return undefined;
    return sources.some(({ isPipe }) => isPipe) ? 'with-pipe' : 'certain';
  }

  /** Sources come before sinks, so that a missing input leaves an earlier run's output alone. */
  async openSources(): Promise<void> {
    for (const source of this.plan.sources) this.sources.push(await this.openSource(source));
  }

  async start(options: Pick<OutputOptions, 'openSink'>): Promise<void> {
    const { plan, context, ending } = this;
    const hosting = { mergers: 1, resumes: false, ending, keepsChangelog: false };
    const engine = await createEngine(plan, context, { ...options, ...hosting });
    this.engine = engine;
    const team = engine.createReaderTeam();
    for (const source of this.sources) {
      for (const id of source.partitions) {
        const stream = await this.patiently(id.source, () => source.read(id, undefined));
        const reader = await team.createReader(id, undefined, stream.decoder);
        this.inputs.push({ reader, stream, caughtUp: false, ended: false });
      }
    }
    const readers = this.inputs.map(({ reader }) => reader);
    this.tasks = new LocalTasks(engine, readers, engine.isStateful ? [engine.createMerger(0)] : [], context.telemetry);
    this.phase = 'running';
    this.reportStatus();
  }

  async readAll(): Promise<void> {
    const { signal, settings } = this.context;
    const tasks = this.tasks as LocalTasks;
    const byPartition = new Map(this.inputs.map((input) => [input.reader.id, input]));
    // Adding up what is buffered asks every reader, so it is done only so often in a round.
    const inputsPerCheck = Math.ceil(this.inputs.length / checksPerRound);
    let commitAt = performance.now() + settings.commitInterval;
    for (let open = this.inputs; open.length > 0 && !signal.aborted; open = open.filter(({ ended }) => !ended)) {
      for (const [index, input] of open.entries()) {
        if (!input.reader.isAhead) await this.readSome(input);
        if (index % inputsPerCheck === 0 && tasks.bufferedBytes > mostBufferedBytes) await this.commit(tasks);
      }
      tasks.tick((id) => (byPartition.get(id) as Input).caughtUp);
      if (performance.now() >= commitAt) {
        commitAt = performance.now() + settings.commitInterval;
        await this.commit(tasks);
      }
      const isQuiet = open.every(({ caughtUp }) => caughtUp) && open.some(({ ended }) => !ended);
      await (isQuiet ? sleep(quietPollMs) : nextTurn());
    }
    await this.commit(tasks);
  }

  async finish(): Promise<void> {
    await this.engine?.finishSinks();
  }

  reportStatus(): void {
    const partitions = (this.tasks?.peers() ?? []).map((peer, index) => ({
      ...partitionStatusOf(peer),
      owned: true,
      paused: this.inputs[index].reader.isAhead,
    }));
    const queries = this.tasks?.mergers.flatMap((merger) => merger.status()) ?? [];
    const tables = this.engine?.tableStatus();
    this.context.telemetry({ kind: 'status', status: { worker: 0, phase: this.phase, partitions, queries, tables } });
  }

  async close(): Promise<void> {
    this.phase = 'stopped';
    this.reportStatus();
    await Promise.all(this.inputs.filter(({ ended }) => !ended).map(({ stream }) => stream.close()));
    await Promise.all(this.sources.map((source) => source.close()));
    await this.engine?.close();
  }

  private async readSome(input: Input): Promise<void> {
    const { reader, stream } = input;
    const { records, caughtUp, ended } = await this.patiently(reader.id.source, () => stream.poll());
    await reader.read(records);
    input.caughtUp = caughtUp;
    if (!ended) return;
    input.ended = true;
    reader.finish();
    await stream.close();
  }

  private async commit(tasks: LocalTasks): Promise<void> {
    const startedAt = performance.now();
    await tasks.commit();
    this.context.telemetry({ kind: 'committed', seconds: (performance.now() - startedAt) / 1000, bytes: 0 });
  }

  private openSource(source: SourcePlan): Promise<OpenSource> {
    const { settings, log, signal, now } = this.context;
    const open = connectorOf(source)?.open;
    if (open === undefined) throw new Error(`the embedded host cannot read a ${source.connector.name} source`);
    return this.patiently(source.name, () => open(source, { registry: settings.registry, log, signal, now }));
  }

  private patiently<Result>(source: string, attempt: () => Promise<Result>): Promise<Result> {
    const { log, signal, telemetry } = this.context;
    return retryTransient(attempt, { log, signal, ...reportingOutage(telemetry, 'source', source) });
  }
}
