import { loadSettings } from '../../config/load-settings.js';
import type { PlainRecord } from '../../formats/record-list.js';
import type { Tables } from '../../operators/tables/table.js';
import type { Component } from '../../plan/nodes/options.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { judgesLateness } from '../../plan/nodes/query-kinds.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { CapturedRow } from '../../runtime/embedded/capture.js';
import { PipelineDriver, type DriverOptions } from '../../runtime/embedded/driver.js';
import { openTables } from '../../runtime/tables/open-tables.js';
import type { SetAsideRecord } from '../../sinks/sink.js';
import { loadEnvironment } from '../../sql/environment.js';
import { PipelineError, quote } from '../../support/errors.js';
import { silentLogger } from '../../support/logger.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import { formatIsoInstant } from '../../time/format.js';
import { utc } from '../../time/zones.js';
import { testDecoderOf } from './test-changes.js';
import { TestTable } from './test-table.js';

export interface HarnessOptions {
  readonly partitions?: Readonly<Record<string, number>>;
  readonly clock?: number;
  /** The CSV sources whose events are lines of text. Every other source is sent JSON. */
  readonly textSources?: readonly string[];
  /** The tables that start empty even if they are files, since their rows will be sent. */
  readonly givenTables?: readonly string[];
}

export interface Envelope {
  readonly partition?: number;
  readonly key?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly timestamp?: number;
}

/** What a run only counts, each with its reason. */
export const countedReasons = { duplicates: 'duplicate', skipped: 'no-match' } as const;
export type CountedKind = keyof typeof countedReasons;

const defaultClock = Date.UTC(2100, 0);
const setAsideSink = '(set aside)';

/** Why `name` is not among a pipeline's sources, tables or sinks. */
export function unknownPart(
  noun: string,
  name: string,
  parts: readonly { readonly name: string }[],
): string | undefined {
  const names = parts.map((part) => part.name);
  if (names.includes(name)) return undefined;
  const others = names.length === 0 ? 'none' : listed(names, 'and');
  return `the pipeline has no ${noun} ${quote(name)}${didYouMean(name, names) || `; it has ${others}`}`;
}

/** Why nothing can be sent to `name`. */
export function unknownTarget(name: string, { sources, tables }: Plan): string | undefined {
  return unknownPart(tables.length > 0 ? 'source or table' : 'source', name, [...sources, ...tables]);
}

function formatForEvents({ name, format }: SourcePlan, textSources: readonly string[]): Component {
  if (format?.name.endsWith('json') || (format?.name === 'csv' && textSources.includes(name))) return format;
  return { name: format?.name === 'debezium-avro' ? 'debezium-json' : 'json', options: {}, traits: format?.traits };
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

/** A file that the test gives no rows for is read. Every other table starts empty, so that no server is asked. */
async function openTestTables(plan: Plan, given: readonly string[], now: number): Promise<Map<string, TestTable>> {
  const tables = plan.tables.filter(({ name, connector }) => connector.name === 'file' && !given.includes(name));
  const { signal } = new AbortController();
  const context = { settings: loadSettings({ env: {} }), log: silentLogger, telemetry: () => undefined, signal };
  const environment = await loadEnvironment(plan);
  const files: Tables = (await openTables({ ...plan, tables }, { ...context, now: () => now }, { environment })).byName;
  return new Map(
    plan.tables.map((table) => {
      const withKeys = { ...table, connector: withTextKeys(table.connector) };
      return [table.name, new TestTable(withKeys, environment, files.get(table.name))];
    }),
  );
}

function changingPartitionsOf(
  sources: readonly SourcePlan[],
  counts: Readonly<Record<string, number>>,
): Promise<DriverOptions['realPartitions']> {
  const context = { log: silentLogger, signal: new AbortController().signal };
  return Promise.all(
    sources.flatMap((source) => {
      const { name, changes } = source;
      const length = changes === undefined ? 0 : Object.hasOwn(counts, name) ? counts[name] : 1;
      return Array.from({ length }, async (_, partition) => {
        const id = { source: name, kind: 'topic', name, partition } as const;
        return { id, decoder: await testDecoderOf(source, id, context) };
      });
    }),
  );
}

/** A pipeline on the real engine, with no server and a clock that is moved by hand. Every step ends with a commit. */
export class Harness {
  private constructor(
    readonly plan: Plan,
    private readonly driver: PipelineDriver,
    private readonly tables: ReadonlyMap<string, TestTable>,
    private readonly partitions: Readonly<Record<string, number>>,
    private now: number,
  ) {}

  static async start(
    plan: Plan,
    { partitions = {}, clock = defaultClock, textSources = [], givenTables = [] }: HarnessOptions,
  ): Promise<Harness> {
    const fault = [
      ...Object.keys(partitions).flatMap((name) => unknownPart('source', name, plan.sources) ?? []),
      ...givenTables.flatMap((name) => unknownPart('table', name, plan.tables) ?? []),
    ];
    if (fault.length > 0) throw new PipelineError(fault[0]);
    const sources = plan.sources.map((source) => ({
      ...source,
      connector: withTextKeys(source.connector),
      format: formatForEvents(source, textSources),
    }));
    const tables = await openTestTables(plan, givenTables, clock);
    const driver = await PipelineDriver.start(withAllSetAside({ ...plan, sources }, ['skip']), {
      partitions,
      now: clock,
      tables,
      realPartitions: await changingPartitionsOf(sources, partitions),
    });
    return new Harness(plan, driver, tables, partitions, clock);
  }

  /** A table takes them if no source has the name. */
  async send(source: string, values: readonly (string | null)[], envelope: Envelope): Promise<void> {
    const fault = unknownTarget(source, this.plan);
    if (fault !== undefined) throw new PipelineError(fault);
    if (!this.plan.sources.some(({ name }) => name === source)) return this.giveRows(source, values, envelope);
    const { partition = 0 } = envelope;
    const count = Object.hasOwn(this.partitions, source) ? this.partitions[source] : 1;
    if (!(partition >= 0 && partition < count)) {
      throw new PipelineError(
        `source ${quote(source)} has no partition ${partition}; set partitions: { ${source}: ${partition + 1} }`,
      );
    }
    for (const value of values) await this.driver.send(source, { ...this.recordOf(value, envelope), partition });
    await this.driver.commit();
  }

  async giveRows(table: string, values: readonly (string | null)[], envelope: Envelope = {}): Promise<void> {
    for (const value of values) await this.tables.get(table)?.take(this.recordOf(value, envelope));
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

  /** How many there have been so far. */
  count(kind: CountedKind): number {
    return this.driver.counts
      .filter((event) => event.kind === 'discarded' && event.reason === countedReasons[kind] && !event.routed)
      .reduce((sum, { count }) => sum + count, 0);
  }

  /** The tables that were asked for a row while the test had given them none. */
  get forgottenTables(): string[] {
    const missed = this.driver.counts.flatMap((event) => (event.kind === 'missed' ? event.table : []));
    return [...new Set(missed)].filter((name) => this.tables.get(name)?.hasNoRows);
  }

  private recordOf(value: string | null, { key, headers = {}, timestamp = this.now }: Envelope): PlainRecord {
    const headerList = Object.entries(headers).map(([name, text]) => ({ name, value: Buffer.from(text) }));
    return { value, key, headers: headerList, timestamp };
  }
}
