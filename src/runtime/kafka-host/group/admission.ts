/**
 * Gives every task its first progress record. No member of a generation reads anything until all have one, so the
 * committed watermarks stand still meanwhile, and a new partition can start from one that no merger has passed.
 */
import { topicPartitionOf } from '../../../consumers/kafka.js';
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { partitionKey, type PartitionId } from '../../../formats/record.js';
import { FencedError, type KafkaAdmin, type TopicPartition } from '../../../kafka/client.js';
import type { Plan } from '../../../plan/nodes/plan.js';
import { damagedState, firstFormatVersion } from '../../../state/format.js';
import { isStoredAlike, storedQueriesOf } from '../../../state/stored-queries.js';
import { FatalError } from '../../../support/errors.js';
import { offsetMetadata, type Committer } from '../commit/committer.js';
import { hasLostInput } from '../edits/rebuild-progress.js';
import type { Feed } from '../inputs/feed.js';
import { offsetOf, type Source } from '../inputs/input.js';
import { ofSource } from '../inputs/sources.js';
import type { Pipeline } from '../pipeline.js';
import type { ProgressLog } from '../stored/progress-log.js';
import type { Manifest, MergerRecord, ReaderRecord } from '../stored/records.js';
import { fitToManifest } from '../stored/resuming.js';
import { internalTopicsOf } from '../stored/topics.js';
import { PlanOutdated } from '../waiting.js';
import type { Assignment } from './assignment.js';

export interface Generation {
  readonly pipeline: Pipeline;
  readonly feed: Feed;
  readonly progress: ProgressLog;
  readonly assignment: Assignment;
  readonly committer: Committer;
  /** Aborted when the group rebalances or the run stops. */
  readonly signal: AbortSignal;
}

/** Offsets that an earlier run committed show that a partition which looks new has lost its progress record. */
async function checkNeverRead(
  { client, plan, topics }: Pipeline,
  partitions: readonly TopicPartition[],
): Promise<void> {
  const offsets = partitions.length === 0 ? [] : await client.admin.committedOffsets(plan.name, partitions);
  const read = offsets.find(({ metadata }) => metadata === offsetMetadata);
  if (read === undefined) return;
  throw damagedState(
    `group ${plan.name} has read topic ${read.topic}, partition ${read.partition} up to offset ${read.offset}, ` +
      `and topic ${topics.progress} has no record of that`,
  );
}

/** How a partition starts beside those that its source already has. */
function standingAmong(established: readonly ReaderRecord[]): Pick<ReaderRecord, 'floor' | 'state'> {
  if (established.length === 0) return {};
  const unfinished = established.filter(({ state }) => !state?.finished);
  if (unfinished.length === 0) return { state: { finished: true } };
  const lowest = Math.min(...unfinished.map(({ state, floor }) => state?.watermark ?? floor ?? -Infinity));
  return lowest === -Infinity ? {} : { floor: lowest };
}

async function firstRecordsOf(source: Source, { pipeline, progress, assignment }: Generation): Promise<ReaderRecord[]> {
  const added = assignment.roster.filter((id) => id.source === source.name && progress.reader(id) === undefined);
  if (added.length === 0) return [];
  const stored = progress.readers();
  const keyInAnySource = (id: PartitionId): string => partitionKey({ ...id, source: '' });
  const read = new Set(stored.map(({ id }) => keyInAnySource(id)));
  const isReadElsewhere = (id: PartitionId): boolean => read.has(keyInAnySource(id));
  await checkNeverRead(
    pipeline,
    added.filter((id) => id.kind === 'topic' && !isReadElsewhere(id)).map(topicPartitionOf),
  );
  const established = ofSource(source, stored);
  const origins = await source.originsOf(added, established.length === 0);
  const standing = source.feedsState ? standingAmong(established) : {};
  const records = added.map((id, index): ReaderRecord => ({ kind: 'reader', id, sentBytes: [], ...origins[index] }));
  const starts = source.feedsState ? await source.startsOf?.(records, established.length === 0) : undefined;
  return records.map((record, index) => ({ ...record, ...standing, start: starts?.[index] }));
}

export async function firstMergerRecords(
  pipeline: string,
  mergerCount: number,
  admin: KafkaAdmin,
): Promise<MergerRecord[]> {
  const topics = internalTopicsOf(pipeline);
  const shuffle = Array.from({ length: mergerCount }, (_, partition) => ({ topic: topics.shuffle, partition }));
  const ends = mergerCount === 0 ? [] : await admin.listOffsets(shuffle, 'end');
  if (ends.some((end) => end > 0)) {
    throw damagedState(`topic ${topics.shuffle} has been used, and topic ${topics.progress} has no record of that`);
  }
  return shuffle.map(({ partition }): MergerRecord => ({
    kind: 'merger',
    partition,
    position: 0,
    receivedBytes: 0,
    sentBytes: [],
    changelog: { start: 0, end: 0, entries: 0 },
    hasResultsDue: false,
    queries: [],
  }));
}

async function foundingRecords({ pipeline, assignment }: Generation): Promise<(MergerRecord | Manifest)[]> {
  const { plan, client, mergerCount, topicIds } = pipeline;
  const mergers = await firstMergerRecords(plan.name, mergerCount, client.admin);
  const manifest: Manifest = {
    kind: 'manifest',
    version: assignment.agreement?.formatVersion ?? firstFormatVersion,
    incarnation: randomUUID(),
    fingerprint: storedQueriesOf(plan),
    revision: plan.revision,
    mergers: mergerCount,
    topicIds: Object.fromEntries([...topicIds].map(([name, id]) => [name, id ?? null])),
  };
  return [...mergers, manifest];
}

async function admit(generation: Generation, sources: readonly Source[], isFounding: boolean): Promise<void> {
  const { progress, committer, signal } = generation;
  const knownTasks = progress.tasks().length;
  // A member that was frozen can take its successor's work for damage, until it has read the successor's records.
  const unlessOvertaken = async (error: unknown): Promise<never> => {
    if (!(error instanceof FatalError)) throw error;
    await progress.catchUp(signal);
    throw progress.tasks().length > knownTasks ? new FencedError('another member has admitted the tasks') : error;
  };
  const firstRecords = sources.map((source) => firstRecordsOf(source, generation));
  const readers = (await Promise.all(firstRecords).catch(unlessOvertaken)).flat();
  // The manifest comes last, so whoever has read it has read the rest.
  const records = [...readers, ...(isFounding ? await foundingRecords(generation).catch(unlessOvertaken) : [])];
  if (records.length === 0) return;
  await committer.commit({ records: () => records, offsets: readers.flatMap(offsetOf) });
  await progress.catchUp(signal);
}

/** The format version that the generation writes. With no mergers, all that is stored is the same in every version. */
function versionFor({ agreement }: Assignment, { version, mergers }: Manifest): number {
  return mergers === 0 ? version : Math.max(version, agreement?.formatVersion ?? version);
}

/** Records an edit once every member runs it, so that the next edit is held against this one; likewise a format. */
async function amend({ pipeline, assignment, committer }: Generation, manifest: Manifest): Promise<void> {
  const fingerprint = assignment.agreement?.isUnanimous ? storedQueriesOf(pipeline.plan) : manifest.fingerprint;
  const { edit, revision } = pipeline.plan;
  const amended = { ...manifest, fingerprint, edit, revision, version: versionFor(assignment, manifest) };
  if (isDeepStrictEqual(JSON.parse(JSON.stringify(amended)), manifest)) return;
  await committer.commit({ records: () => [amended], offsets: [] });
  if (amended.version === manifest.version) return;
  pipeline.context.log.info(
    `every replica reads format version ${amended.version}, so the pipeline writes it from now on, and an older Daymark can no longer run it`,
  );
}

/** Whether another member has made an edit, or begun the pipeline under other names, or the rebuild is done. */
export function isOutdated({ plan, written }: Pipeline, progress: ProgressLog): boolean {
  const fitted = fitToManifest(written, progress)?.plan;
  const editIn = ({ edit }: Plan): unknown => [edit?.number, edit?.rebuild === undefined];
  return fitted === undefined || !isStoredAlike(plan, fitted) || !isDeepStrictEqual(editIn(plan), editIn(fitted));
}

/** Does this member's share, and waits for the others'. The progress topic must have been read to its end. */
export async function admitTasks(generation: Generation): Promise<Manifest> {
  const { pipeline, feed, progress, assignment, signal } = generation;
  const { roster, readers, isFounder } = assignment;
  const isAdmitted = (): boolean => roster.every((id) => progress.reader(id) !== undefined);
  // Compaction may have removed a record while it was being read towards; its successor is further on.
  if (progress.manifest !== undefined && !isAdmitted()) await progress.catchUp(signal);

  if (progress.manifest === undefined && isFounder) {
    if (progress.tasks().length > 0) throw damagedState(`topic ${pipeline.topics.progress} has lost its manifest`);
    await admit(generation, pipeline.sources, true);
  }
  await feed.pollUntil(() => progress.manifest !== undefined, signal, 'another replica has yet to record the pipeline');
  const manifest = progress.manifest as Manifest;
  if (isOutdated(pipeline, progress) || (await hasLostInput(progress, pipeline.client.admin))) throw new PlanOutdated();
  if (isFounder) await amend(generation, manifest);

  // Whoever reads a source's first partition admits all of them, so that they start together.
  const owned = new Set(readers.map(partitionKey));
  const stewarded = pipeline.sources.filter(({ name }) => {
    const first = roster.find(({ source }) => source === name);
    return first !== undefined && owned.has(partitionKey(first));
  });
  await admit(generation, stewarded, false);
  const version = versionFor(assignment, manifest);
  await feed.pollUntil(
    () => isAdmitted() && (progress.manifest as Manifest).version >= version,
    signal,
    'another replica has yet to record its new tasks',
  );
  pipeline.engine.useFormat(version);
  return manifest;
}
