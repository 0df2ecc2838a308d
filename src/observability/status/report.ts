import { isStateful } from '../../plan/nodes/query-kinds.js';
import type { QueryPlan } from '../../plan/nodes/query-plan.js';
import { hasWallClockTime } from '../../plan/nodes/source-plan.js';
import { outputOf } from '../../plan/streams.js';
import { formatIsoWallClock } from '../../time/format.js';
import { zoneDataVersion } from '../../time/zones.js';
import type { QueryStatus } from '../telemetry.js';
import { eventTimeQueries, holdersOf, oldestWindowOf, sourceOf } from '../watermarks.js';
import { diagnoseQuery, diagnoseReplica, withAnyBacklog, withAnyEdit, withAnyPurgeFailure } from './diagnosis.js';
import { graphOf } from './graph.js';
import { formatEventTime, partitionState, type Situation } from './partitions.js';
import type {
  PartitionReport,
  PipelineState,
  QueryReport,
  StatusReport,
  TableReport,
  TrafficReport,
} from './report-types.js';

const worstFirst: readonly PipelineState[] = ['stalled', 'catching-up', 'healthy'];

function queryReport(situation: Situation, query: QueryPlan): QueryReport {
  const { plan, snapshot } = situation;
  const mergers = snapshot.queries.filter((status) => status.query === query.name);
  const sum = (read: (status: QueryStatus) => number): number => mergers.reduce((total, each) => total + read(each), 0);
  const oldest = oldestWindowOf(query, snapshot);
  const { window } = outputOf(plan, query);
  return {
    name: query.name,
    ...diagnoseQuery(situation, query),
    // Each merger holds some keys of the same windows, whereas a session belongs to one key.
    openWindows:
      window?.type === 'session'
        ? sum(({ openWindows }) => openWindows)
        : Math.max(0, ...mergers.map(({ openWindows }) => openWindows)),
    keys: sum(({ keys }) => keys),
    stateBytes: sum(({ stateBytes }) => stateBytes),
    oldestWindow: oldest && {
      query: query.name,
      start: formatIsoWallClock(oldest.start),
      end: formatIsoWallClock(oldest.end),
      timeZone: oldest.timeZone,
      // A window's last millisecond would read as the second before its end.
      closesAt: formatEventTime(oldest.closesAt + 1, window?.timeZone && plan.timeZone),
    },
  };
}

/** The queries that keep state: the one in most trouble first, and then by the age of their oldest window. */
function queryReports(situation: Situation): QueryReport[] {
  const { plan, snapshot } = situation;
  const closesAt = (query: QueryPlan): number => oldestWindowOf(query, snapshot)?.closesAt ?? Number.MAX_VALUE;
  return plan.queries
    .filter(isStateful)
    .sort((left, right) => closesAt(left) - closesAt(right))
    .map((query) => queryReport(situation, query))
    .sort((left, right) => worstFirst.indexOf(left.state) - worstFirst.indexOf(right.state));
}

function partitionReports(situation: Situation): PartitionReport[] {
  const { plan, snapshot } = situation;
  const holders = new Set(eventTimeQueries(plan).flatMap((query) => holdersOf(plan, query, snapshot)));
  return snapshot.partitions.map((partition) => {
    const { id, owned, lag, watermark, lastRecordAt } = partition;
    const timeZone = hasWallClockTime(sourceOf(plan, partition)) ? undefined : plan.timeZone;
    return {
      source: id.source,
      name: id.name,
      partition: id.partition,
      state: partitionState(situation, partition),
      owned,
      holdsWatermark: holders.has(partition),
      lag,
      watermark: watermark === undefined ? undefined : formatEventTime(watermark, timeZone),
      secondsSinceRecord: lastRecordAt && Math.max(0, Math.floor((snapshot.now - lastRecordAt) / 1000)),
    };
  });
}

/** Each worker has a copy of its own, and the oldest is shown. */
function tableReports({ plan, snapshot }: Situation, { misses }: TrafficReport): TableReport[] {
  return plan.tables.map(({ name, connector, load }) => {
    const copies = snapshot.workers.flatMap(({ tables = [] }) => tables.filter(({ table }) => table === name));
    const oldest = copies.toSorted((left, right) => (right.ageMs ?? 0) - (left.ageMs ?? 0)).at(0);
    return {
      name,
      kind: load === 'onDemand' ? `${connector.name}, on demand` : connector.name,
      rows: oldest?.rows,
      unreadableRows: oldest?.unreadableRows ?? 0,
      ageSeconds: oldest?.ageMs === undefined ? undefined : Math.floor(oldest.ageMs / 1000),
      misses: misses.find(({ table }) => table === name)?.count ?? 0,
    };
  });
}

export function statusReport(situation: Situation, traffic: TrafficReport, version: string): StatusReport {
  const { plan, snapshot } = situation;
  const queries = queryReports(situation);
  const diagnosis =
    diagnoseReplica(situation) ??
    queries.at(0) ??
    withAnyBacklog(situation, snapshot.partitions, 'Rows are written as they are read, with no window to wait for');
  const { state, summary } = withAnyEdit(situation, withAnyPurgeFailure(situation, diagnosis));
  return {
    pipeline: plan.name,
    state,
    summary,
    oldestWindow: queries.at(0)?.oldestWindow,
    version,
    timeZone: plan.timeZone,
    zoneData: zoneDataVersion(),
    time: formatEventTime(snapshot.now, plan.timeZone),
    uptimeSeconds: Math.floor((snapshot.now - snapshot.startedAt) / 1000),
    workers: snapshot.workers.map(({ worker, phase, waitingFor }) => ({ worker, phase, waitingFor })),
    graph: graphOf(plan),
    queries,
    partitions: partitionReports(situation),
    tables: tableReports(situation, traffic),
    traffic,
  };
}
