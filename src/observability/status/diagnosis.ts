/** Says in a sentence why a number has not arrived. */
import { sourcesOf } from '../../plan/graph.js';
import type { QueryPlan } from '../../plan/nodes/query-plan.js';
import type { EventTimePlan } from '../../plan/nodes/source-plan.js';
import { outputOf } from '../../plan/streams.js';
import { counted, listed } from '../../support/wording.js';
import { formatMillis } from '../../time/duration.js';
import { isStuck } from '../probes.js';
import type { WorkerReport } from '../run-view.js';
import { longestRolloutMs, type OpenWindow, type PartitionStatus } from '../telemetry.js';
import { instantOfEventTime, oldestWindowOf, partitionsFeeding, sourceOf, watermarkOf } from '../watermarks.js';
import { namePartitions, partitionState, type Situation } from './partitions.js';
import type { Diagnosis } from './report-types.js';
import { describeSpan } from './spans.js';

/** A commit that is this much overdue is being held up. */
const slowCommitMs = 10_000;

const span = (millis: number): string => describeSpan(millis / 1000);
const healthy = (summary: string): Diagnosis => ({ state: 'healthy', summary });

const betweenRuns: readonly (readonly [WorkerReport['phase'], Diagnosis])[] = [
  ['stopped', { state: 'stopping', summary: 'This replica is stopping.' }],
  [
    'standing-by',
    {
      state: 'starting',
      summary: 'This replica has an edited file, and stands by until the last replica with the old one has left.',
    },
  ],
  ['starting', { state: 'starting', summary: 'This replica is opening its sources and sinks.' }],
  ['joining', { state: 'starting', summary: 'The replicas are sharing out the work, and no window closes meanwhile.' }],
  [
    'restoring',
    { state: 'starting', summary: 'This replica is restoring its open windows, which wait until it is done.' },
  ],
];

/** What holds up all of this replica's work, if anything does. */
export function diagnoseReplica({
  plan,
  snapshot: { workers, now },
  commitInterval,
}: Situation): Diagnosis | undefined {
  const blocked = (summary: string): Diagnosis => ({ state: 'blocked', summary });
  const stuck = workers.find(isStuck);
  if (stuck) return blocked(`Worker ${stuck.worker} has been stuck for ${span(stuck.ageMs)}; restart this replica.`);
  const away = new Set(workers.flatMap(({ waitingFor }) => waitingFor ?? []));
  const cause = workers.find((worker) => worker.cause !== undefined)?.cause;
  if (cause !== undefined) return blocked(`This replica is waiting for Kafka: ${cause}.`);
  if (away.size > 0) {
    return blocked(
      `This replica is waiting for ${listed([...away], 'and')}; nothing is lost, and the log has the error.`,
    );
  }
  const uncommittedFor = now - Math.min(...workers.map(({ uncommittedSince = now }) => uncommittedSince));
  const slowdown = workers.find((worker) => worker.slowdown !== undefined)?.slowdown;
  if (slowdown === undefined && uncommittedFor > commitInterval + slowCommitMs) {
    const suspects = plan.sinks
      .filter(({ connector }) => connector.traits?.commitsApart)
      .map(({ name }) => `sink ${name}`);
    return blocked(
      `Nothing has been committed for ${span(uncommittedFor)}: ${listed([...suspects, 'Kafka'], 'or')} is slow to answer.`,
    );
  }
  const disagreesFor = now - Math.min(...workers.map(({ disagreesSince = now }) => disagreesSince));
  if (disagreesFor > longestRolloutMs && !workers.some(({ phase }) => phase === 'standing-by')) {
    return blocked(
      `The replicas have run different files or releases for ${span(disagreesFor)}, so the totals mix them; finish or undo the update, or give one of two pipelines another \`name\`.`,
    );
  }
  const phases = workers.length === 0 ? ['starting'] : workers.map(({ phase }) => phase);
  const between = betweenRuns.find(([phase]) => phases.includes(phase))?.[1];
  if (slowdown === undefined) return between;
  if (between === undefined)
    return { state: 'catching-up', summary: `This replica is slowed down: ${slowdown.cause}.` };
  return { ...between, summary: `${between.summary} It is slowed down: ${slowdown.cause}.` };
}

/** A failing purge holds up no result, so it gives way to any other trouble. */
export function withAnyPurgeFailure({ snapshot: { workers, now } }: Situation, diagnosis: Diagnosis): Diagnosis {
  const failedFor = now - Math.min(...workers.map(({ unpurgedSince = now }) => unpurgedSince));
  if (diagnosis.state !== 'healthy' || failedFor <= 0) return diagnosis;
  return healthy(
    `Results are on time, but purging the internal topics has failed for ${span(failedFor)}, so they grow; the log has the error.`,
  );
}

/** A rebuild explains why the windows wait, unless the replica has other trouble. What an edit lacks is always told. */
export function withAnyEdit(situation: Situation, diagnosis: Diagnosis): Diagnosis {
  const { workers } = situation.snapshot;
  const rebuild =
    diagnoseReplica(situation) === undefined ? workers.find((worker) => worker.rebuild)?.rebuild : undefined;
  const progress =
    rebuild && `${Math.floor((100 * rebuild.read) / rebuild.total)}% of ${counted(rebuild.total, 'record')}`;
  const { state, summary }: Diagnosis =
    progress === undefined
      ? diagnosis
      : {
          state: 'catching-up',
          summary: `An edit is being rebuilt, and has read ${progress} again. The queries that it changed wait for that.`,
        };
  const shortfalls = new Set(workers.flatMap((worker) => worker.shortfalls ?? []));
  return { state, summary: [summary, ...[...shortfalls].map((shortfall) => `After an edit, ${shortfall}.`)].join(' ') };
}

function describeSilence(situation: Situation, quiet: readonly PartitionStatus[]): string {
  const names = namePartitions(situation, quiet);
  const lastRecordAt = quiet.reduce((last, each) => Math.max(last, each.lastRecordAt ?? -Infinity), -Infinity);
  if (lastRecordAt === -Infinity) return `${names}, silent from the start`;
  return `${names}, silent for ${span(situation.snapshot.now - lastRecordAt)}`;
}

/** `idleAfter` lets quiet partitions follow the others. If none is ahead, only `advanceAfter` can move time on. */
function remedyFor(
  situation: Situation,
  quiet: readonly PartitionStatus[],
  othersLead: boolean,
): { advice: string; isSet: boolean } {
  const setting = othersLead ? 'idleAfter' : 'advanceAfter';
  const lengths = quiet.map((each) => (sourceOf(situation.plan, each).eventTime as EventTimePlan)[setting]);
  const [length] = lengths;
  if (length === undefined || lengths.includes(undefined)) return { advice: `set \`${setting}\``, isSet: false };
  const effect = othersLead ? 'stops the wait' : 'lets the clock take over';
  return { advice: `\`${setting}\` ${effect} after ${formatMillis(length)}`, isSet: true };
}

function diagnoseEventTime(situation: Situation, query: QueryPlan, { closesAt }: OpenWindow): Diagnosis {
  const { plan, snapshot } = situation;
  const feeding = partitionsFeeding(plan, query, snapshot);
  const awaited = feeding.filter((each) => watermarkOf(each) < closesAt);
  if (awaited.length === 0) {
    return withAnyBacklog(situation, feeding, 'The oldest window is complete, and is about to be written');
  }

  const inState = (...states: string[]): PartitionStatus[] =>
    awaited.filter((each) => states.includes(partitionState(situation, each)));
  const behind = inState('behind');
  const isAnyFlowing = inState('reading', 'behind', 'paused').length > 0;
  const isAnyPast = feeding.some((each) => !each.finished && watermarkOf(each) >= closesAt);
  const othersLead = isAnyFlowing || isAnyPast;
  // An idle partition follows the others, so it is to blame only when there is nobody to follow.
  const quiet = othersLead ? inState('silent') : inState('silent', 'idle');
  const endsAt = Math.max(
    ...sourcesOf(plan, query).map((source) => instantOfEventTime(source, closesAt) + (source.eventTime?.maxDelay ?? 0)),
  );
  const remedy = remedyFor(situation, quiet, othersLead);

  if (!isAnyPast && behind.length === 0 && endsAt > snapshot.now) {
    const sentence = `The oldest window has not ended: it is due in ${span(endsAt - snapshot.now)}`;
    if (quiet.length === 0 || remedy.isSet) return healthy(`${sentence}.`);
    return healthy(`${sentence}, but is also waiting for ${describeSilence(situation, quiet)}; ${remedy.advice}.`);
  }
  if (quiet.length > 0 && !(remedy.isSet && behind.length > 0)) {
    const summary = `The oldest window is waiting for ${describeSilence(situation, quiet)}; ${remedy.advice}.`;
    return { state: remedy.isSet ? 'healthy' : 'stalled', summary };
  }
  const unread = [...behind, ...inState('paused')];
  if (unread.length > 0) {
    const summary = `The oldest window is waiting for ${namePartitions(situation, unread)} to work through a backlog.`;
    return { state: 'catching-up', summary };
  }
  const active = inState('reading');
  const names = namePartitions(situation, active.length > 0 ? active : awaited);
  return healthy(`The oldest window is waiting for event time to pass its end on ${names}.`);
}

/** For when no window is waiting for input. In a backfill that is most of the time, as readers run ahead of mergers. */
export function withAnyBacklog(situation: Situation, partitions: readonly PartitionStatus[], fact: string): Diagnosis {
  const behind = partitions.filter((each) => partitionState(situation, each) === 'behind');
  if (behind.length === 0) return healthy(`${fact}.`);
  return { state: 'catching-up', summary: `${fact}; there is a backlog on ${namePartitions(situation, behind)}.` };
}

/** It uses only what the replicas publish to each other, so all give the same answer. */
export function diagnoseQuery(situation: Situation, query: QueryPlan): Diagnosis {
  const { plan, snapshot } = situation;
  const window = oldestWindowOf(query, snapshot);
  if (window === undefined) {
    return withAnyBacklog(situation, partitionsFeeding(plan, query, snapshot), 'No window is open');
  }
  if (outputOf(plan, query).window?.time === 'event') return diagnoseEventTime(situation, query, window);
  return healthy(`The oldest window is on processing time, and is due in ${span(window.closesAt - snapshot.now)}.`);
}
