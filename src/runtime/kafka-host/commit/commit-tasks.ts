import type { Fence } from '../../../sinks/sink.js';
import type { Generation } from '../group/admission.js';
import { groupOffsetOf } from '../inputs/input.js';
import type { TaskRecord } from '../stored/records.js';
import type { MergerSlot } from './merger-slot.js';
import type { ReaderSlot } from './reader-slot.js';

/** More mergers than this share out the budgets of so many. */
const mergerBudgetsPerCommit = 3;

/** Flushes the tasks and the sinks, and commits all of it in one transaction. It writes nothing if nothing changed. */
export async function commitTasks(
  { pipeline, committer }: Generation,
  slots: { readonly readers: readonly ReaderSlot[]; readonly mergers: readonly MergerSlot[] },
  fence: Fence,
): Promise<void> {
  const { engine, outbox, topics, context } = pipeline;
  const startedAt = performance.now();
  const readers = slots.readers.map((slot) => ({ slot, ...slot.flush() }));
  const share = Math.min(1, (pipeline.allowance.share * mergerBudgetsPerCommit) / slots.mergers.length);
  const mergers = [];
  for (const slot of slots.mergers) mergers.push({ slot, ...(await slot.flush(share, pipeline.plan.edit)) });
  const flushes = [...readers, ...mergers];
  // A transaction always holds a progress record, since that is what a successor waits on.
  const hasRows = engine.bufferedBytes + outbox.byteLength > 0;
  const changed = flushes.filter(({ isChanged }) => isChanged);
  const recorded = changed.length === 0 && hasRows ? flushes : changed;
  if (recorded.length === 0) return;

  // An open transaction holds up every merger, so it begins only when the other sinks have their rows.
  await engine.flushSinks(fence);
  for (const { merger, bytes } of flushes.flatMap(({ messages }) => messages)) {
    outbox.append(topics.shuffle, merger, { key: null, value: bytes });
  }
  for (const { slot, entries, writes } of mergers) {
    for (const value of entries) outbox.append(topics.changelog, slot.record.partition, { key: null, value });
    writes?.forEach((write) => outbox.append(topics.store, slot.record.partition, write));
  }
  const bytes = outbox.byteLength;
  const batches = outbox.take();
  let records: TaskRecord[] = [];
  await committer.commit({
    batches,
    records: (batchOffsets) => (records = recorded.map(({ record }) => record(batches, batchOffsets))),
    offsets: [
      ...readers.flatMap(({ record }) => groupOffsetOf(record())),
      ...mergers.map(({ slot }) => slot.shuffleOffset()),
    ],
  });
  outbox.recycle(batches);
  for (const [index, { slot }] of recorded.entries()) (slot as { record: TaskRecord }).record = records[index];
  context.telemetry({ kind: 'committed', seconds: (performance.now() - startedAt) / 1000, bytes });
}
