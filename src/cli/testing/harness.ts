import type { Component } from '../../plan/nodes/options.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { judgesLateness } from '../../plan/nodes/query-kinds.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { CapturedRow } from '../../runtime/embedded/capture.js';
import { PipelineDriver } from '../../runtime/embedded/driver.js';
import type { SetAsideRecord } from '../../sinks/sink.js';
import { PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import { formatIsoInstant } from '../../time/format.js';
import { utc } from '../../time/zones.js';

export interface HarnessOptions {
  readonly partitions?: Readonly<Record<string, number>>;
  readonly clock?: number;
  /** The CSV sources whose events are lines of text. Every other source is sent JSON. */
  readonly textSources?: readonly string[];
}

export interface Envelope {
  readonly partition?: number;
  readonly key?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly timestamp?: number;
}

const defaultClock = Date.UTC(2100, 0);
const setAsideSink = '(set aside)';

/** Why `name` is not among a pipeline's sources or sinks. */
export function unknownPart(
  noun: string,
  name: string,
  parts: readonly { readonly name: string }[],
): string | undefined {
  const names = parts.map((part) => part.name);
  if (names.includes(name)) return undefined;
  return `the pipeline has no ${noun} ${quote(name)}${didYouMean(name, names) || `; it has ${listed(names, 'and')}`}`;
}

function formatForEvents({ name, format }: SourcePlan, textSources: readonly string[]): Component {
  if (format?.name.endsWith('json') || (format?.name === 'csv' && textSources.includes(name))) return format;
  return { name: format?.name.startsWith('debezium') ? 'debezium-json' : 'json', options: {} };
}

/** A test gives a key as text or JSON, whatever its format on the topic. */
function withTextKeys(connector: Component): Component {
  const { keyFormat, ...options } = connector.options;
  return keyFormat === undefined || keyFormat === 'json' ? connector : { ...connector, options };
}

/** Routes the records that a run would only count, so that they can be looked at too. */
export function withAllSetAside(plan: Plan, actions: readonly SourcePlan['onError']['action'][]): Plan {
  const { file, timeZone } = plan;
  return {
    ...plan,
    sources: plan.sources.map((source) =>
      actions.includes(source.onError.action)
        ? { ...source, onError: { action: 'reject', sink: setAsideSink } }
        : source,
    ),
    queries: plan.queries.map((query) =>
      judgesLateness(query) ? { ...query, lateInto: query.lateInto ?? setAsideSink } : query,
    ),
    sinks: [
      ...plan.sinks,
      { name: setAsideSink, place: { file }, connector: { name: 'blackhole', options: {} }, timeZone },
    ],
  };
}

/** A pipeline on the real engine, with no server and a clock that is moved by hand. Every step ends with a commit. */
export class Harness {
  private constructor(
    readonly plan: Plan,
    private readonly driver: PipelineDriver,
    private readonly partitions: Readonly<Record<string, number>>,
    private now: number,
  ) {}

  static async start(
    plan: Plan,
    { partitions = {}, clock = defaultClock, textSources = [] }: HarnessOptions,
  ): Promise<Harness> {
    const fault = Object.keys(partitions).flatMap((name) => unknownPart('source', name, plan.sources) ?? []);
    if (fault.length > 0) throw new PipelineError(fault[0]);
    const sources = plan.sources.map((source) => ({
      ...source,
      connector: withTextKeys(source.connector),
      format: formatForEvents(source, textSources),
    }));
    const driver = await PipelineDriver.start(withAllSetAside({ ...plan, sources }, ['skip']), {
      partitions,
      now: clock,
    });
    return new Harness(plan, driver, partitions, clock);
  }

  async send(
    source: string,
    values: readonly (string | null)[],
    { partition = 0, key, headers = {}, timestamp }: Envelope,
  ): Promise<void> {
    const fault = unknownPart('source', source, this.plan.sources);
    if (fault !== undefined) throw new PipelineError(fault);
    const count = Object.hasOwn(this.partitions, source) ? this.partitions[source] : 1;
    if (!(partition >= 0 && partition < count)) {
      throw new PipelineError(
        `source ${quote(source)} has no partition ${partition}; set partitions: { ${source}: ${partition + 1} }`,
      );
    }
    const headerList = Object.entries(headers).map(([name, value]) => ({ name, value: Buffer.from(value) }));
    for (const value of values) {
      await this.driver.send(source, { partition, value, key, headers: headerList, timestamp: timestamp ?? this.now });
    }
    await this.driver.commit();
  }

  async setClock(time: number): Promise<void> {
    if (time < this.now) {
      throw new PipelineError(
        `the clock cannot go back from ${formatIsoInstant(this.now, utc)}; give the test an earlier clock to start from`,
      );
    }
    this.now = time;
    await this.driver.setClock(time);
  }

  wait(millis: number): Promise<void> {
    return this.setClock(this.now + millis);
  }

  restart(): Promise<void> {
    return this.driver.restart();
  }

  finish(): Promise<void> {
    return this.driver.finish();
  }

  /** Everything written to a sink so far, withdrawals included. */
  rows(sink: string): readonly CapturedRow[] {
    const fault = unknownPart('sink', sink, this.plan.sinks);
    if (fault !== undefined) throw new PipelineError(fault);
    return this.driver.rows(sink);
  }

  setAside(kind: 'late' | 'rejected'): SetAsideRecord[] {
    const isLate = ({ reason }: SetAsideRecord): boolean => reason === 'late' || reason === 'window-already-written';
    return this.driver.setAside.map(({ record }) => record).filter((record) => isLate(record) === (kind === 'late'));
  }
}
