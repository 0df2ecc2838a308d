import { createRowReader } from '../../formats/rows/row-reader.js';
import type { KafkaClient } from '../../kafka/client.js';
import { reportingOutage } from '../../observability/outage.js';
import type { SharedTotals } from '../../operators/grid/grid-collector.js';
import type { Tables } from '../../operators/tables/table.js';
import { rereadPlanOf } from '../../plan/edits/reread-plan.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { isStateful } from '../../plan/nodes/query-kinds.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { blackholeSink } from '../../sinks/blackhole.js';
import { loadEnvironment } from '../../sql/environment.js';
import { formatVersion } from '../../state/format.js';
import { silentLogger } from '../../support/logger.js';
import { oncePer } from '../../support/once-per.js';
import { isReread, type TaskServices } from '../flow/flow.js';
import { TableWaits } from '../flow/table-waits.js';
import { Merger } from '../merger/merger.js';
import { StateBudget } from '../merger/state-budget.js';
import { Outputs, type OutputOptions } from '../outputs/outputs.js';
import { Tally } from '../outputs/tally.js';
import { Reader } from '../reader/reader.js';
import { zoneFinderOf } from '../reader/zone-lookup.js';
import type { RunContext } from '../run-context.js';
import { openTables } from '../tables/open-tables.js';
import type { Engine, ReaderTeam } from './task.js';

export interface EngineOptions extends OutputOptions {
  readonly mergers: number;
  /** Stand in for the plan's own, which are then not read. */
  readonly tables?: Tables;
  /** For tables that are topics. */
  readonly kafkaClient?: KafkaClient;
  /** False for a host that never calls `checkpoint`. */
  readonly keepsChangelog?: boolean;
  /** True for a host that keeps the sum of its mergers' state within the limit by itself. */
  readonly shedsMergers?: boolean;
}

/** What is read again was reported and written the first time, so these services do neither. */
async function rereadServicesOf(
  live: Plan,
  context: RunContext,
  shared: Omit<TaskServices, 'plan' | 'outputs' | 'log'>,
): Promise<TaskServices | undefined> {
  const plan = rereadPlanOf(live);
  if (plan === undefined) return undefined;
  const outputs = new Outputs(plan, { ...context, log: silentLogger }, new Tally());
  await outputs.open({ resumes: true, openSink: blackholeSink.open });
  return { ...shared, plan, outputs, log: silentLogger };
}

/** Opens a plan's tables and sinks, waiting out any that are down, and gives what a host needs to run its tasks. */
export async function createEngine(plan: Plan, context: RunContext, options: EngineOptions): Promise<Engine> {
  const { settings, log, signal, now } = context;
  const { mergers, keepsChangelog = true } = options;
  const environment = await loadEnvironment(plan);
  const opened = await openTables(options.tables ? { ...plan, tables: [] } : plan, context, {
    client: options.kafkaClient,
    environment,
  });
  const tables = options.tables ?? opened.byName;
  const tally = new Tally();
  const budget = new StateBudget(plan, settings.maxStateBytes, options.shedsMergers ?? false);
  const format = { version: formatVersion };
  const outputs = new Outputs(plan, context, tally);
  try {
    await outputs.open(options);
  } catch (error) {
    await Promise.all([outputs.close(), opened.close()]);
    throw error;
  }
  const shared = { environment, tables, mergers: Math.max(mergers, 1), keepsChangelog, now };
  const reread = await rereadServicesOf(plan, context, shared);
  const live: TaskServices = { ...shared, plan, outputs, log, reread };

  function createReaderTeam(): ReaderTeam {
    const totalsOf = oncePer((): SharedTotals => new Map());
    return {
      async createReader(id, state, decoder) {
        const services = isReread(live, id) ? (reread as TaskServices) : live;
        const source = services.plan.sources.find(({ name }) => name === id.source) as SourcePlan;
        const registryOutage = reportingOutage(context.telemetry, 'source', source.name, 'the schema registry');
        const formatContext = { registry: settings.registry, log: services.log, signal, registryOutage };
        const waits = new TableWaits();
        const rows = await createRowReader(source, id, formatContext, decoder, zoneFinderOf(source, services, waits));
        const received = (services === live ? tally : new Tally()).counter({ kind: 'received', source: source.name });
        return new Reader(services, { id, source, rows, waits, state, received, totals: totalsOf(source) });
      },
    };
  }

  return {
    isStateful: plan.queries.some(isStateful),
    createReaderTeam,
    createMerger: (partition) => new Merger(live, partition, budget, format),
    useFormat: (version) => void (format.version = version),
    get bufferedBytes() {
      return outputs.bufferedBytes;
    },
    claim: (fence) => outputs.claim(fence),
    flushSinks: (fence) => outputs.flush(fence),
    finishSinks: () => outputs.finish(),
    takeCounts() {
      budget.reset();
      return tally.take();
    },
    discard() {
      budget.reset();
      tally.take();
      outputs.discard();
    },
    tableStatus: () => opened.status(),
    async close() {
      outputs.discards.summarise();
      await Promise.all([outputs.close(), opened.close()]);
    },
  };
}
