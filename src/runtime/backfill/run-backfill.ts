/** Opens all that a backfill needs, and refuses what it cannot do before anything is written. */
import type { KafkaClient } from '../../kafka/client.js';
import type { TimeRange } from '../../plan/edits/recount-reach.js';
import { takesSetAside } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { ownerOf } from '../../plan/nodes/query-plan.js';
import type { SinkAudit } from '../../sinks/audit.js';
import { sinkConnectors } from '../../sinks/connectors.js';
import { sinkShapesOf } from '../../sinks/shapes.js';
import { loadEnvironment } from '../../sql/environment.js';

import { PipelineError } from '../../support/errors.js';
import { silentLogger } from '../../support/logger.js';
import { readProgress } from '../kafka-host/stored/read-progress.js';
import { fitToManifest } from '../kafka-host/stored/resuming.js';
import { TimeProbe } from '../reread/time-probe.js';
import type { RunContext } from '../run-context.js';
import { openTables } from '../tables/open-tables.js';
import { Backfill, blindnessOf, type BackfillListener } from './backfill.js';
import { checkCoverage, checkRange, describeClock, hasWindowsIn, refuseOpen, targetOf, type Target } from './range.js';
import { TopicSpans } from './topic-spans.js';
import { closedThrough, writersOf, type Writer } from './writers.js';

export interface BackfillRequest {
  /** Wall clocks. */
  readonly range: TimeRange;
  readonly query?: string;
  readonly mends: boolean;
  /** Whether to read each topic whole, in place of searching it. */
  readonly readsAll: boolean;
  readonly mostKeys?: number;
}

/** With their rows, these take about 500 MB. */
const defaultMostKeys = 500_000;

type Closer = { close(): Promise<void> };

async function openAudits(
  plan: Plan,
  writers: readonly Writer[],
  { context, client, mends, closers }: { context: RunContext; client?: KafkaClient; mends: boolean; closers: Closer[] },
): Promise<Map<string, SinkAudit>> {
  const audits = new Map<string, SinkAudit>();
  const refusals: PipelineError[] = [];
  for (const sink of plan.sinks.filter(({ name }) => writers.some(({ query }) => query.into.includes(name)))) {
    const shapes = await sinkShapesOf(plan, sink.name);
    const shared = {
      pipeline: plan.name,
      registry: context.settings.registry,
      log: silentLogger,
      signal: context.signal,
    };
    try {
      const open = sinkConnectors.find(({ name }) => name === sink.connector.name)?.audit;
      if (open === undefined)
        throw new PipelineError(
          `sink ${sink.name} cannot be backfilled: only a table or a topic can be read back`,
          sink.place,
        );
      const audit = await open(sink, {
        ...shared,
        shapes,
        takesSetAside: takesSetAside(plan, sink.name),
        resumes: true,
        client,
        mends,
      });
      closers.push(audit);
      audits.set(sink.name, audit);
    } catch (error) {
      if (!(error instanceof PipelineError)) throw error;
      refusals.push(error);
    }
  }
  if (audits.size === 0) throw new PipelineError(refusals.flatMap(({ problems }) => problems));
  for (const { message } of refusals) context.log.warn(message);
  return audits;
}

async function targetsOnKafka(
  written: Plan,
  request: BackfillRequest,
  { context, client, closers }: { context: RunContext; client: KafkaClient; closers: Closer[] },
): Promise<{ plan: Plan; targetOf: (writer: Writer) => Target; topics: Map<string, TopicSpans> }> {
  const progress = await readProgress(client, written.name, context.signal);
  if (progress?.manifest === undefined)
    throw new PipelineError(
      `pipeline ${written.name} has not run, so it has closed no window; start it with daymark run`,
    );
  const fitted = fitToManifest(written, progress)?.plan;
  if (fitted === undefined)
    throw new PipelineError(
      `${written.file} is an edit that pipeline ${written.name} has not taken yet; run it first, so that the sinks hold its columns`,
    );

  // A recount has all of its input, whatever an edit has lacked.
  const plan = {
    ...fitted,
    edit: undefined,
    queries: fitted.queries.map((query) => ({ ...query, history: undefined })),
  };
  const probe = await TimeProbe.open(plan, context, client);
  closers.push(probe);
  const sources = plan.sources.filter(({ connector }) => connector.traits?.usesTopics);
  return {
    plan,
    targetOf: (writer) => targetOf(writer, request.range, closedThrough(plan, writer, progress)),
    topics: new Map(
      sources.map((source) => [
        source.name,
        new TopicSpans(plan, source, { context, client, progress, probe }, request.readsAll),
      ]),
    ),
  };
}

/** `client` is there for a pipeline that uses Kafka. Gives how many rows were recounted, and how many records were bad. */
export async function runBackfill(
  written: Plan,
  request: BackfillRequest,
  context: RunContext,
  client: KafkaClient | undefined,
  listener: BackfillListener,
): Promise<{ rows: number; rejected: number }> {
  const { range, mends, mostKeys = defaultMostKeys } = request;
  const { log } = context;
  const closers: Closer[] = [];
  checkRange(range, context.now());
  try {
    const local = {
      plan: written,
      targetOf: (writer: Writer) => targetOf(writer, range, undefined),
      topics: new Map(),
    };
    const { plan, topics, ...found } =
      client === undefined ? local : await targetsOnKafka(written, request, { context, client, closers });
    const { writers, others } = writersOf(plan, request.query);
    const unwindowed = (name: string): string =>
      `query ${name} has no tumbling, hopping or cumulating window on event time, so it is not recomputed`;
    if (writers.length === 0)
      throw new PipelineError(`${unwindowed(ownerOf(others[0]))}; a new revision rebuilds totals with no window`);
    for (const query of others) log.warn(unwindowed(ownerOf(query)));
    const audits = await openAudits(plan, writers, { context, client, mends, closers });
    const targets = writers.filter(({ query }) => query.into.some((sink) => audits.has(sink))).map(found.targetOf);
    if (!targets.some(hasWindowsIn)) refuseOpen(targets, range);
    await checkCoverage(plan, targets, topics, range);
    for (const { query, range: own } of targets.filter((target) => target.range.to < range.to))
      log.warn(
        `the windows of query ${ownerOf(query)} that begin from ${describeClock(Math.max(own.to, own.from))} on are still open, and are left alone`,
      );
    for (const [sink, audit] of audits) {
      const blindness = blindnessOf(plan, sink, audit, targets);
      if (blindness !== undefined)
        log.warn(`rows of sink ${sink} that no longer exist are not looked for, since ${blindness}`);
    }
    const environment = await loadEnvironment(plan);
    const tables = await openTables(plan, context, { client, environment });
    closers.push(tables);
    const backfill = new Backfill({
      plan,
      context,
      client,
      environment,
      tables: tables.byName,
      topics,
      audits,
      mends,
      listener,
      mostKeys,
    });
    await backfill.run(targets, range);
    return backfill;
  } finally {
    await Promise.allSettled(closers.map((each) => each.close()));
  }
}
