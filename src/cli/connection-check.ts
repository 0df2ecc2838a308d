import type { Settings } from '../config/settings.js';
import type { Decoder } from '../formats/format.js';
import { RecordList } from '../formats/record-list.js';
import type { KafkaClient } from '../kafka/client.js';
import { connectKafka } from '../kafka/connect.js';
import { createOutbox } from '../kafka/outbox.js';
import { shapesInto, takesSetAside, usesKafka } from '../plan/lineage.js';
import type { Plan } from '../plan/plan.js';
import type { SinkPlan } from '../plan/sink-plan.js';
import type { SourcePlan } from '../plan/source-plan.js';
import { PipelineDriver } from '../runtime/embedded/driver.js';
import { sinkConnectors } from '../sinks/connectors.js';
import { sinkShapesOf } from '../sinks/shapes.js';
import { FatalError, PipelineError, TransientError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import { counted } from '../support/wording.js';
import { rowJson } from './row-json.js';
import { sampleStream, sampleTopics, type Sample } from './sample.js';
import { withAllSetAside } from './testing/harness.js';

const recordsPerSource = 200;
const schemaPatienceMs = 30_000;
const partitionNouns = { topic: 'partition', path: 'file', table: 'table', generator: 'generator' };

/** The driver numbers records from 0, while a file's decoder tells its header by the line. */
function decoderOf(sample: Sample | undefined): Decoder | undefined {
  const { decoder, records = [] } = sample?.partitions.at(0) ?? {};
  return (
    decoder && {
      isWallClock: decoder.isWallClock,
      decode({ offset }, row) {
        const original = new RecordList([records[offset]]);
        original.next();
        return decoder.decode(original, row);
      },
    }
  );
}

/** Looks at everything that a run would use, and changes none of it. */
class ConnectionCheck {
  hasFailed = false;
  private readonly samples = new Map<string, Sample>();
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
      connector.name !== 'kafka' || this.kafka !== undefined;
    try {
      if (client !== undefined) await this.step('Kafka', () => this.logIn(client));
      for (const source of plan.sources.filter(isReachable))
        await this.step(`source ${source.name}`, () => this.sample(source));
      for (const sink of plan.sinks.filter(isReachable)) await this.step(`sink ${sink.name}`, () => this.inspect(sink));
      if (this.samples.size > 0) await this.step('trial', () => this.tryRecords());
    } finally {
      this.stop.abort();
      await client?.close();
    }
  }

  private async step(subject: string, check: () => Promise<string>): Promise<void> {
    const report = (status: string, text: string): void =>
      this.print(`${status} ${text.startsWith(subject) ? '' : `${subject}: `}${text.replaceAll('\n', '\n       ')}`);
    try {
      report('ok  ', await check());
    } catch (error) {
      if (!(error instanceof FatalError || error instanceof TransientError || error instanceof PipelineError))
        throw error;
      this.hasFailed = true;
      report('FAIL', error.message);
    }
  }

  private async logIn(client: KafkaClient): Promise<string> {
    await client.admin.listTopics();
    this.kafka = client;
    const { brokers, tls, sasl } = this.settings.kafka;
    return `reached ${brokers.join(', ')}${tls ? ' over TLS' : ''}${sasl ? ` and logged in with ${sasl.mechanism}` : ''}`;
  }

  private async sample(source: SourcePlan): Promise<string> {
    const context = { registry: this.settings.registry, log: this.log, signal: this.stop.signal, now: Date.now };
    const sample = await (source.connector.name === 'kafka'
      ? sampleTopics(source, this.kafka as KafkaClient, recordsPerSource)
      : sampleStream(source, context, recordsPerSource));
    this.samples.set(source.name, sample);
    const records = sample.partitions.flatMap((partition) => partition.records).length;
    const noun = partitionNouns[sample.partitions.at(0)?.id.kind ?? 'topic'];
    return `${counted(sample.partitionCount, noun)}; ${records === 0 ? 'no records yet' : `read ${counted(records, 'record')}`}`;
  }

  private async inspect(sink: SinkPlan): Promise<string> {
    const { plan, settings, log, kafka } = this;
    const inspect = sinkConnectors.find(({ name }) => name === sink.connector.name)?.inspect;
    const found = await inspect?.(sink, {
      pipeline: plan.name,
      shapes: await sinkShapesOf(plan, sink.name),
      takesSetAside: takesSetAside(plan, sink.name),
      resumes: true,
      kafka: kafka && {
        admin: kafka.admin,
        outbox: createOutbox(),
        replicationFactor: settings.kafka.replicationFactor,
      },
      registry: settings.registry,
      log,
      signal: this.stop.signal,
    });
    return found ?? 'needs no connection';
  }

  /** A run would wait for a registry that is down for ever. */
  private tryRecords(): Promise<string> {
    if (this.settings.registry === undefined) return this.runSamples();
    const timedOut = new Promise<never>((_resolve, reject) => {
      const fault = new TransientError(`the schema registry gave no schema within ${schemaPatienceMs / 1000}s`);
      setTimeout(reject, schemaPatienceMs, fault).unref();
    });
    return Promise.race([this.runSamples(), timedOut]);
  }

  private async runSamples(): Promise<string> {
    const { plan, settings, log, samples } = this;
    const driver = await PipelineDriver.start(withAllSetAside(plan, ['skip', 'fail']), {
      settings,
      log: { ...log, warn: (message, fields) => fields?.reason === undefined && log.warn(message, fields) },
      partitions: Object.fromEntries(
        [...samples].map(([name, { partitions }]) => [name, Math.max(1, partitions.length)]),
      ),
      decoderOf: ({ name }) => decoderOf(samples.get(name)),
    });
    for (const [source, { partitions }] of samples) {
      for (const [partition, { records }] of partitions.entries()) {
        for (const record of records) await driver.send(source, { ...record, partition });
      }
    }
    await driver.finish();
    return this.summarise(driver);
  }

  /** Fails if a source has no good record, or a bad one that would stop a run. */
  private summarise(driver: PipelineDriver): string {
    const setAside = driver.setAside.map(({ record }) => record);
    const lines = [...new Set(setAside.map(({ reason }) => reason))].map((reason) => {
      const alike = setAside.filter((record) => record.reason === reason);
      return `${counted(alike.length, 'record')} set aside as ${reason}, such as: ${alike[0].message}`;
    });
    for (const { name, onError } of this.plan.sources) {
      const received = driver.counts.reduce(
        (sum, event) => sum + (event.kind === 'received' && event.source === name ? event.count : 0),
        0,
      );
      const bad = setAside.filter(({ source, reason }) => source === name && reason !== 'late').length;
      if (bad === 0 || (bad < received && onError.action !== 'fail')) continue;
      const verdict =
        bad < received
          ? `a bad record in source ${name} would stop the run`
          : `no record of source ${name} could be used`;
      throw new FatalError([verdict, ...lines].join('\n'));
    }
    for (const sink of this.plan.sinks.filter(({ name }) => shapesInto(this.plan, name).length > 0)) {
      const rows = driver.rows(sink.name);
      const example = rows.length === 0 ? '' : `, such as ${rowJson(rows[0].shape.columns, rows[0].row, sink)}`;
      lines.push(`sink ${sink.name} would get ${counted(rows.length, 'row')}${example}`);
    }
    return ['ran those records, and wrote and committed nothing', ...lines].join('\n');
  }
}

/** Checks logins, topics, schemas and tables, and tries the pipeline on a few real records. Says whether all is well. */
export async function checkConnections(
  plan: Plan,
  settings: Settings,
  log: Logger,
  print: (line: string) => void,
): Promise<boolean> {
  const check = new ConnectionCheck(plan, settings, log, print);
  await check.run();
  return !check.hasFailed;
}
