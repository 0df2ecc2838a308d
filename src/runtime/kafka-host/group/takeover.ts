/** Takes up the tasks that a generation assigns, from what their earlier owners committed. */
import { topicPartitionOf } from '../../../consumers/kafka.js';
import { partitionKey } from '../../../formats/record.js';
import type { EpochEnd, KafkaAdmin, PartitionOffset, TopicPartition } from '../../../kafka/client.js';
import { sourcesOf } from '../../../plan/graph.js';
import { isMerging } from '../../../plan/nodes/query-kinds.js';
import type { Fence } from '../../../sinks/sink.js';
import { damagedState } from '../../../state/format.js';
import { FatalError } from '../../../support/errors.js';
import type { MergerRoom } from '../commit/merger-room.js';
import { MergerSlot, neededOffsetsOf } from '../commit/merger-slot.js';
import { ReaderSlot } from '../commit/reader-slot.js';
import { groupOffsetOf, offsetOf } from '../inputs/input.js';
import { discoverAll, ofSource } from '../inputs/sources.js';
import { findTruncation } from '../inputs/truncation.js';
import type { Pipeline } from '../pipeline.js';
import type { MergerRecord, ReaderRecord } from '../stored/records.js';
import { absentReaders, checkNoneAbsent, latestRun } from '../stored/resuming.js';
import { verifyTopics } from '../stored/topics.js';
import { Interruption } from '../waiting.js';
import { admitTasks, type Generation } from './admission.js';
import { tasksOf } from './assignment.js';

const reminderMs = 20_000;

export interface Claim {
  readonly readers: readonly ReaderRecord[];
  readonly mergers: readonly MergerRecord[];
  readonly run: number;
  readonly fence: Fence;
}

/** Mergers wait for every partition that was ever read, so none may be left out of a generation. */
async function checkRoster({ pipeline, progress, assignment }: Generation): Promise<void> {
  const { plan, sources } = pipeline;
  if (absentReaders(sources, assignment.roster, progress).length === 0) return;
  pipeline.partitions = await discoverAll(sources);
  checkNoneAbsent(plan, absentReaders(sources, pipeline.partitions, progress));
  throw new Interruption();
}

async function withStops(
  { sources, context }: Pipeline,
  records: readonly ReaderRecord[],
  run: number,
): Promise<ReaderRecord[]> {
  const bySource = sources.map(async (source) => {
    const own = ofSource(source, records);
    const stops = own.length === 0 ? [] : await source.stopsOf(own, run, context.now());
    return own.map((record, index) => ({ ...record, stop: stops[index] }));
  });
  return (await Promise.all(bySource)).flat();
}

/** Describes the first offset that its partition does not hold. */
async function findGap(admin: KafkaAdmin, offsets: readonly PartitionOffset[]): Promise<string | undefined> {
  if (offsets.length === 0) return undefined;
  const [starts, ends] = await Promise.all([admin.listOffsets(offsets, 'earliest'), admin.listOffsets(offsets, 'end')]);
  for (const [index, { topic, partition, offset }] of offsets.entries()) {
    const place = `topic ${topic}, partition ${partition}`;
    if (offset < starts[index]) return `offsets ${offset} to ${starts[index] - 1} of ${place} were deleted`;
    if (offset > ends[index]) return `${place} ends at offset ${ends[index]}, though it was read up to ${offset}`;
  }
  return undefined;
}

function lastReadOf(partition: TopicPartition, lastRead: EpochEnd | undefined): (TopicPartition & EpochEnd)[] {
  return lastRead === undefined ? [] : [{ ...partition, ...lastRead }];
}

async function findLoss(
  { client, topics }: Pipeline,
  { readers, mergers }: Pick<Claim, 'readers' | 'mergers'>,
): Promise<FatalError | undefined> {
  const stateOffsets = mergers.flatMap((record) => {
    const [shuffle, changelog] = neededOffsetsOf(record, topics);
    const store = record.store && { topic: topics.store, partition: record.partition, offset: record.store.end };
    const ends = record.changelog.entries === 0 ? [] : [changelog, { ...changelog, offset: record.changelog.end }];
    return store === undefined ? [shuffle, ...ends] : [shuffle, ...ends, store];
  });
  const unended = readers.filter(({ stop }) => !stop?.reached);
  const inputReads = unended.flatMap(({ id, lastRead }) => lastReadOf(topicPartitionOf(id), lastRead));
  const shuffleReads = mergers.flatMap(({ partition, lastRead }) =>
    lastReadOf({ topic: topics.shuffle, partition }, lastRead),
  );
  const [inputGap, inputTruncation, stateGap, stateTruncation] = await Promise.all([
    findGap(client.admin, unended.flatMap(offsetOf)),
    findTruncation(client.admin, inputReads),
    findGap(client.admin, stateOffsets),
    findTruncation(client.admin, shuffleReads),
  ]);
  const stateLoss = stateGap ?? stateTruncation;
  if (stateLoss !== undefined) return damagedState(stateLoss);
  if (inputTruncation !== undefined) {
    return new FatalError(
      `input is lost: ${inputTruncation}. Going on would skip the records that took their place; ` +
        'turn off unclean leader election, give the topic three copies, and run `daymark reset` to count what it now holds',
    );
  }
  if (inputGap === undefined) return undefined;
  return new FatalError(
    `input is lost: ${inputGap}. Totals would be wrong, so the run does not skip ahead; ` +
      "raise the topic's retention, and run `daymark reset` to start over from what is left",
  );
}

/** Checks that the assigned tasks can go on exactly, and records that they are this member's. */
export async function claimTasks(generation: Generation): Promise<Claim> {
  const { pipeline, progress, assignment, committer } = generation;
  const { incarnation } = await admitTasks(generation);
  const unfinished = assignment.readers
    .flatMap((id) => progress.reader(id) ?? [])
    .filter(({ state }) => !state?.finished);
  for (const { id, topicId } of unfinished) if (id.kind === 'topic') pipeline.topicIds.set(id.name, topicId);
  await verifyTopics(pipeline.client.admin, pipeline.topicIds);
  await checkRoster(generation);

  const run = Math.max(pipeline.run, latestRun(progress));
  const readers = await withStops(pipeline, unfinished, run);
  const mergers = assignment.mergers.map((partition) => progress.merger(partition));
  const records = [...readers, ...mergers];
  const loss = await findLoss(pipeline, { readers, mergers });
  const offsets = [
    ...readers.flatMap(groupOffsetOf),
    ...mergers.map((record) => neededOffsetsOf(record, pipeline.topics)[0]),
  ];
  // The claim's offset orders owners for the sinks. Unlike the generation, it keeps rising when the group expires.
  const claimOffset = records.length === 0 ? 0 : await committer.commit({ records: () => records, offsets });
  // A loss is real only now that the commit has shown that no successor had moved on and purged what we looked for.
  if (loss !== undefined) throw loss;
  return { readers, mergers, run, fence: { incarnation, generation: claimOffset, tasks: tasksOf(assignment) } };
}

/** Brings `slots` in line with the claim. It keeps the state of any merger that nobody else has moved on. */
export async function restoreMergers(
  generation: Generation,
  records: readonly MergerRecord[],
  slots: Map<number, MergerSlot>,
  room: MergerRoom,
): Promise<void> {
  const { engine, client, topics } = generation.pipeline;
  for (const [partition, slot] of slots) {
    const record = records.find((claimed) => claimed.partition === partition);
    if (record === undefined || !slot.isAt(record)) slots.delete(partition);
  }
  const added = records.filter(({ partition }) => !slots.has(partition));
  const stored = added.filter(({ store }) => store !== undefined);
  const stores = stored.map(({ partition }) => ({ topic: topics.store, partition }));
  const starts = stores.length === 0 ? [] : await client.admin.listOffsets(stores, 'earliest');
  for (const record of added) {
    const storeStart = starts[stored.indexOf(record)] ?? 0;
    slots.set(record.partition, new MergerSlot(record, engine.createMerger(record.partition), topics, storeStart));
  }
  room.choose([...slots.values()]);
  const unrestored = [...slots.values()].filter(({ isRestored, isShed }) => !isRestored && !isShed);
  if (unrestored.length > 0) await restoreAll(generation, unrestored);
  const loss = [...slots.values()].find((slot) => slot.loss !== undefined)?.loss;
  if (loss === undefined) return;
  // A successor may have deleted those keys while this member was frozen, and then this commit is refused.
  const offsets = records.map((record) => neededOffsetsOf(record, topics)[0]);
  await generation.committer.commit({ records: () => records, offsets });
  throw damagedState(loss);
}

async function restoreAll(
  { pipeline: { context }, feed, signal }: Generation,
  unrestored: readonly MergerSlot[],
): Promise<void> {
  const startedAt = performance.now();
  let bytes = 0;
  const reminder = setInterval(() => context.log.info('still restoring the open windows', { bytes }), reminderMs);
  try {
    for (const slot of unrestored) slot.restore(feed, (count) => (bytes += count));
    await feed.pollUntil(() => unrestored.every(({ isRestored }) => isRestored), signal);
  } finally {
    clearInterval(reminder);
    for (const slot of unrestored) slot.close();
  }
  const seconds = Math.round(performance.now() - startedAt) / 1000;
  context.log.info('restored the open windows', { mergers: unrestored.length, bytes, seconds });
  context.telemetry({ kind: 'restored', seconds, bytes });
}

/** Makes a task for each claimed reader, and adds each to `slots` as soon as it has something to close. */
export async function openReaders(
  { pipeline, feed, progress, assignment }: Generation,
  records: readonly ReaderRecord[],
  slots: Map<string, ReaderSlot>,
): Promise<void> {
  const { plan, engine, sources } = pipeline;
  const endsRun = sources.every(({ isBounded }) => isBounded);
  const team = engine.createReaderTeam();
  const awaited = assignment.roster.filter((id) => !progress.reader(id)?.state?.finished);
  for (const source of sources) {
    const hasWindows = plan.queries.some(
      (query) => isMerging(query) && sourcesOf(plan, query).some(({ name }) => name === source.name),
    );
    const ending = source.rereads
      ? { closesWindows: true, endsRun: false }
      : { closesWindows: hasWindows && plan.onStop === 'close', endsRun };
    for (const record of ofSource(source, records)) {
      const input = await source.open(record, feed, ending);
      const task = await team.createReader(record.id, record.state, input.decoder).catch(async (error: unknown) => {
        await input.close();
        throw error;
      });
      if (record.floor !== undefined && record.state === undefined) task.raiseWatermark(record.floor);
      if (record.start?.gap !== undefined) task.startAfter(record.start.gap);
      // The first reader is flushed first, so the mergers hear of every partition before any of the team's watermarks.
      if (slots.size === 0) task.announce(awaited);
      slots.set(partitionKey(record.id), new ReaderSlot(record, task, input, ending));
    }
  }
}
