import type { Settings } from '../config/settings.js';
import type { KafkaClient } from '../kafka/client.js';
import { connectKafka } from '../kafka/connect.js';
import { usesKafka } from '../plan/graph.js';
import type { Plan } from '../plan/nodes/plan.js';
import { ownerOf } from '../plan/nodes/query-plan.js';
import type { SinkPlan } from '../plan/nodes/sink-plan.js';
import type { SourcePlan } from '../plan/nodes/source-plan.js';
import type { TablePlan } from '../plan/nodes/table-plan.js';
import { inspectSink } from '../sinks/inspect-sink.js';
import { FatalError, PipelineError, TransientError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { counted } from '../support/wording.js';
import { exitCodes } from './failure.js';
import { surveyLookup } from './lookup-survey.js';
import { sampleStream, sampleTopics, type Sample } from './sample.js';
import { checkStoredState } from './state-check.js';
import { openTableOnce } from './table-check.js';
import { tryRecords, type Finding } from './trial.js';

const recordsPerSource = 200;
const schemaPatienceMs = 30_000;
const partitionNouns = { topic: 'partition', path: 'file', table: 'table', generator: 'generator' };

/** Looks at everything that a run would use, and changes none of it. */
class ConnectionCheck {
  exitCode: number = exitCodes.done;
  private readonly samples = new Map<string, Sample>();
  private readonly tables = new Map<string, Awaited<ReturnType<typeof openTableOnce>>>();
  private readonly stop = new AbortController();
  private kafka: KafkaClient | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly settings: Settings,
    private readonly log: Logger,
    private readonly print: (line: string) => void,
  ) {}

  async run(): Promise<void> {
    const { plan, settings, log } = this;
    const client = usesKafka(plan)
      ? await connectKafka(settings.kafka, { clientId: 'daymark-validate', log })
      : undefined;
    const isReachable = ({ connector }: SourcePlan | SinkPlan): boolean =>
      !connector.traits?.usesTopics || this.kafka !== undefined;
    try {
      if (client !== undefined) await this.step('Kafka', () => this.logIn(client));
      for (const source of plan.sources.filter(isReachable))
        await this.step(`source ${source.name}`, () => this.sample(source));
      for (const table of plan.tables) await this.step(`table ${table.name}`, () => this.load(table));
      for (const sink of plan.sinks.filter(isReachable)) await this.step(`sink ${sink.name}`, () => this.inspect(sink));
      if (this.kafka !== undefined && this.samples.size === plan.sources.length)
        await this.step('stored state', () => this.checkState());
      if (this.samples.size > 0 && this.tables.size === plan.tables.length) await this.tryRecords();
    } finally {
      this.stop.abort();
      await Promise.all([client, ...this.tables.values()].map((each) => each?.close()));
    }
  }

  private async step(subject: string, check: () => Promise<string | Finding>): Promise<void> {
    const found = await check().catch((error: unknown): Finding => {
      if (!(error instanceof FatalError || error instanceof TransientError || error instanceof PipelineError))
        throw error;
      return { status: 'FAIL', text: error.message };
    });
    const { status, text } = typeof found === 'string' ? { status: 'ok', text: found } : found;
    if (status === 'FAIL') this.exitCode ||= exitCodes.failed;
    const label = text.startsWith(subject) ? '' : `${subject}: `;
    this.print(`${status.padEnd(4)} ${label}${text.replaceAll('\n', '\n       ')}`);
  }

  private async logIn(client: KafkaClient): Promise<string> {
    await client.admin.listTopics();
    this.kafka = client;
    const { brokers, tls, sasl } = this.settings.kafka;
    return `reached ${brokers.join(', ')}${tls ? ' over TLS' : ''}${sasl ? ` and logged in with ${sasl.mechanism}` : ''}`;
  }

  private async sample(source: SourcePlan): Promise<string> {
    const context = { registry: this.settings.registry, log: this.log, signal: this.stop.signal, now: Date.now };
    const sample = await (source.connector.traits?.usesTopics
      ? sampleTopics(source, this.kafka as KafkaClient, recordsPerSource)
      : sampleStream(source, context, recordsPerSource));
    this.samples.set(source.name, sample);
    const records = sample.partitions.flatMap((partition) => partition.records).length;
    const noun = partitionNouns[sample.partitions.at(0)?.id.kind ?? 'topic'];
    const { partitionCount, partitions } = sample;
    const part = partitions.length < partitionCount ? ` from ${partitions.length} of them` : '';
    const read = records === 0 ? 'no records yet' : `read ${counted(records, 'record')}${part}`;
    return `${counted(partitionCount, noun)}; ${read}`;
  }

  private async load(table: TablePlan): Promise<string | Finding> {
    const { plan, settings, log } = this;
    const opened = await openTableOnce(plan, table, { settings, log, signal: this.stop.signal });
    this.tables.set(table.name, opened);
    const [{ rows, unreadableRows }] = opened.status();
    if (table.load === 'onDemand') return 'has the columns, and is read on demand';
    const text = `read ${counted(rows, 'row')}`;
    return unreadableRows === 0 ? text : { status: 'warn', text: `${text}, and ${unreadableRows} that cannot be used` };
  }

  private inspect(sink: SinkPlan): Promise<string> {
    const { plan, settings, log, kafka } = this;
    return inspectSink(plan, sink, { settings, log, signal: this.stop.signal }, kafka?.admin);
  }

  private async checkState(): Promise<Finding> {
    const { plan, settings, log } = this;
    const context = { settings, log, signal: this.stop.signal, now: Date.now, telemetry: () => undefined };
    return checkStoredState(plan, context, this.kafka as KafkaClient).catch((error: unknown) => {
      if (error instanceof PipelineError) this.exitCode = exitCodes.badInput;
      throw error;
    });
  }

  private async tryRecords(): Promise<void> {
    const { plan, samples, tables, settings, log } = this;
    const input = { samples, tables, settings };
    const trial = this.inTime(tryRecords(plan, input, log));
    await this.step('trial', () => trial);
    if ((await trial.catch(() => undefined)) === undefined) return;
    for (const query of plan.queries) {
      if (query.kind !== 'lookup') continue;
      const subject = `lookup ${query.lookup.name} of ${ownerOf(query)}`;
      await this.step(subject, () => surveyLookup(plan, query, input));
    }
  }

  /** A run would wait for a registry that is down for ever. */
  private inTime(trial: Promise<Finding>): Promise<Finding> {
    if (this.settings.registry === undefined) return trial;
    const timedOut = new Promise<never>((_resolve, reject) => {
      const fault = new TransientError(`the schema registry gave no schema within ${schemaPatienceMs / 1000}s`);
      setTimeout(reject, schemaPatienceMs, fault).unref();
    });
    return Promise.race([trial, timedOut]);
  }
}

/** Checks logins, topics, schemas, tables and the stored state, and tries a few real records. Gives the exit code. */
export async function checkConnections(
  plan: Plan,
  settings: Settings,
  log: Logger,
  print: (line: string) => void,
): Promise<number> {
  const check = new ConnectionCheck(plan, settings, log, print);
  await check.run();
  return check.exitCode;
}
