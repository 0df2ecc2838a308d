/** The metrics that are read off the workers' reports. A task is reported only by its owner, so replicas add up. */
import { Gauge, type Registry } from 'prom-client';
import { sourcesOf } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import type { Snapshot } from '../run-view.js';
import type { PartitionStatus, QueryStatus, TableStatus, WorkerStatus } from '../telemetry.js';
import { eventTimeQueries, holdersOf, instantOfEventTime, partitionsFeeding, sourceOf } from '../watermarks.js';

type Labels = Record<string, string | number>;
type Sample = readonly [labels: Labels, value: number | undefined];

interface GaugeSpec {
  readonly name: string;
  readonly help: string;
  readonly labelNames: readonly string[];
  readonly samples: (snapshot: Snapshot, plan: Plan) => Sample[];
}

type Measure<Subject> = (subject: Subject, snapshot: Snapshot, plan: Plan) => number | undefined;

const phases: readonly WorkerStatus['phase'][] = [
  'starting',
  'standing-by',
  'joining',
  'restoring',
  'running',
  'waiting',
  'stopped',
];
const partitionLabelNames = ['source', 'topic', 'partition'];

function partitionLabels({ id }: PartitionStatus): Labels {
  return { source: id.source, topic: id.name, partition: id.partition };
}

/** A source may have thousands of files, so each drops out once it is read. */
function isReported({ owned, finished, id }: PartitionStatus): boolean {
  return owned && !(finished && id.kind === 'path');
}

function perPartition(name: string, help: string, read: Measure<PartitionStatus>): GaugeSpec {
  const samples: GaugeSpec['samples'] = (snapshot, plan) =>
    snapshot.partitions.filter(isReported).map((each) => [partitionLabels(each), read(each, snapshot, plan)]);
  return { name, help, labelNames: partitionLabelNames, samples };
}

function perMerger(name: string, help: string, read: (status: QueryStatus) => number): GaugeSpec {
  const samples: GaugeSpec['samples'] = ({ queries }) =>
    queries.filter(({ owned }) => owned).map((each) => [{ query: each.query, merger: each.merger }, read(each)]);
  return { name, help, labelNames: ['query', 'merger'], samples };
}

function perTable(name: string, help: string, read: (status: TableStatus) => number | undefined): GaugeSpec {
  const samples: GaugeSpec['samples'] = ({ workers }) =>
    workers.flatMap(({ worker, tables = [] }) =>
      tables.map((each): Sample => [{ table: each.table, worker }, read(each)]),
    );
  return { name, help, labelNames: ['table', 'worker'], samples };
}

function secondsOf(plan: Plan, partition: PartitionStatus, eventTime: number | undefined): number | undefined {
  return eventTime === undefined ? undefined : instantOfEventTime(sourceOf(plan, partition), eventTime) / 1000;
}

const gaugeSpecs: readonly GaugeSpec[] = [
  perPartition('consumer_lag_records', 'Offsets between the position and the end of the partition.', ({ lag }) => lag),
  perPartition('watermark_timestamp_seconds', "The partition's watermark, once it has one.", (partition, _, plan) =>
    secondsOf(plan, partition, partition.watermark),
  ),
  perPartition('event_time_lag_seconds', 'How old the newest event was at the latest read.', (partition, _, plan) => {
    const newest = secondsOf(plan, partition, partition.newestEventTime);
    const { lastRecordAt } = partition;
    return newest === undefined || lastRecordAt === undefined ? undefined : lastRecordAt / 1000 - newest;
  }),
  perPartition(
    'source_idle_seconds',
    "Time since the partition's last record, or since the start if it has had none.",
    ({ lastRecordAt }, { now, startedAt }) => Math.max(0, now - (lastRecordAt ?? startedAt)) / 1000,
  ),
  perPartition('partition_idle', '1 if it has been quiet for idleAfter.', ({ idle }) => Number(idle)),
  perPartition('partition_paused', '1 while it waits for slower partitions or mergers.', ({ paused }) =>
    Number(paused),
  ),
  {
    name: 'partition_holds_watermark',
    help: "1 if the query's windows are waiting for this partition.",
    labelNames: ['query', ...partitionLabelNames],
    samples: (snapshot, plan) =>
      eventTimeQueries(plan).flatMap((query) => {
        const holders = new Set(holdersOf(plan, query, snapshot));
        return partitionsFeeding(plan, query, snapshot)
          .filter(isReported)
          .map((each): Sample => [{ query: query.name, ...partitionLabels(each) }, Number(holders.has(each))]);
      }),
  },
  {
    name: 'query_source_info',
    help: '1 for each source whose records reach the query.',
    labelNames: ['query', 'source'],
    samples: (_, plan) =>
      plan.queries.flatMap((query) =>
        sourcesOf(plan, query).map(({ name }): Sample => [{ query: query.name, source: name }, 1]),
      ),
  },
  perMerger('open_windows', 'Windows that the merger holds open.', ({ openWindows }) => openWindows),
  perMerger('state_keys', "Entries in the merger's state.", ({ keys }) => keys),
  perMerger('state_size_bytes', "Estimated memory of the merger's state.", ({ stateBytes }) => stateBytes),
  perTable('table_rows', 'Rows and versions that the worker holds of the table.', ({ rows }) => rows),
  perTable('table_unreadable_rows', 'Rows of the table that cannot be used.', ({ unreadableRows }) => unreadableRows),
  perTable('table_age_seconds', 'Time since the table was last read to its end; absent on demand.', ({ ageMs }) =>
    ageMs === undefined ? undefined : ageMs / 1000,
  ),
  {
    name: 'worker_phase',
    help: '1 for the phase that the worker is in.',
    labelNames: ['worker', 'phase'],
    samples: ({ workers }) =>
      workers.flatMap(({ worker, phase: current }) =>
        phases.map((phase): Sample => [{ worker, phase }, Number(phase === current)]),
      ),
  },
  {
    name: 'uncommitted_seconds',
    help: 'Age of the oldest work that the worker has not committed; 0 if there is none.',
    labelNames: ['worker'],
    samples: ({ workers, now }) =>
      workers.map(({ worker, uncommittedSince = now }) => [{ worker }, Math.max(0, now - uncommittedSince) / 1000]),
  },
  {
    name: 'purge_failure_seconds',
    help: 'For how long the worker has failed to purge the internal topics; 0 if it has not.',
    labelNames: ['worker'],
    samples: ({ workers, now }) =>
      workers.map(({ worker, unpurgedSince = now }) => [{ worker }, Math.max(0, now - unpurgedSince) / 1000]),
  },
  {
    name: 'commit_allowance_bytes',
    help: "What the worker's next commit should hold at most. A slow link or a quota lowers it.",
    labelNames: ['worker'],
    samples: ({ workers }) => workers.map(({ worker, commitAllowance }) => [{ worker }, commitAllowance]),
  },
  {
    name: 'open_transaction_seconds',
    help: 'For how long one transaction has held a partition that the pipeline writes; 0 if none does.',
    labelNames: ['worker'],
    samples: ({ workers }) => workers.map(({ worker, heldMs = 0 }) => [{ worker }, heldMs / 1000]),
  },
  {
    name: 'plan_disagreement_seconds',
    help: 'For how long the replicas have run different files or releases; 0 if they agree.',
    labelNames: ['worker'],
    samples: ({ workers, now }) =>
      workers.map(({ worker, disagreesSince = now }) => [{ worker }, Math.max(0, now - disagreesSince) / 1000]),
  },
];

/** Gives a function that sets every gauge from one snapshot, dropping the series of tasks that have moved away. */
export function registerGauges(registry: Registry, plan: Plan): (snapshot: Snapshot) => void {
  const gauges = gaugeSpecs.map(({ name, help, labelNames, samples }) => ({
    gauge: new Gauge({ name: `daymark_${name}`, help, labelNames, registers: [registry] }),
    samples,
  }));
  return (snapshot) => {
    for (const { gauge, samples } of gauges) {
      gauge.reset();
      for (const [labels, value] of samples(snapshot, plan)) if (value !== undefined) gauge.set(labels, value);
    }
  };
}
