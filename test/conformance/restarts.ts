// Runs a pipeline from its own files into its own sinks, on tasks that are now and then made anew from what they stored.
import { loadSettings } from '../../src/config/load-settings.js';
import { openFiles } from '../../src/consumers/file/open.js';
import type { Plan } from '../../src/plan/nodes/plan.js';
import type { SourcePlan } from '../../src/plan/nodes/source-plan.js';
import { PipelineDriver } from '../../src/runtime/embedded/driver.js';
import type { Logger } from '../../src/support/logger.js';

const settings = loadSettings({ env: {} });

async function readWhole(source: SourcePlan, log: Logger) {
  const { signal } = new AbortController();
  const files = await openFiles(source, { registry: settings.registry, log, signal, now: Date.now });
  const partitions = [];
  for (const [partition, id] of files.partitions.entries()) {
    const stream = await files.read(id, undefined);
    const records = [];
    for (let isAtEnd = false; !isAtEnd;) {
      const { records: cursor, ended } = await stream.poll();
      while (cursor.next()) {
        const value = Buffer.from(cursor.bytes.subarray(cursor.valueStart, cursor.valueEnd));
        records.push({ partition, offset: cursor.offset, timestamp: cursor.timestamp, value });
      }
      isAtEnd = ended;
    }
    await stream.close();
    partitions.push({ id, decoder: stream.decoder, records });
  }
  await files.close();
  return partitions;
}

/** `restartsAfter` is asked after each record, with the number sent so far and the number in all. */
export function withRestarts(mergers: number, restartsAfter: (sent: number, all: number) => boolean) {
  return async (plan: Plan, log: Logger) => {
    const realPartitions = (await Promise.all(plan.sources.map((source) => readWhole(source, log)))).flat();
    const outputs = { ending: 'certain' } as const;
    const driver = await PipelineDriver.start(plan, { mergers, realPartitions, outputs, settings, log });
    // Partitions take turns, so that each has read some and not all at a restart.
    const turns = realPartitions
      .flatMap(({ id, records }) => records.map((record, turn) => ({ source: id.source, record, turn })))
      .sort((a, b) => a.turn - b.turn);
    for (const [index, { source, record }] of turns.entries()) {
      await driver.send(source, record);
      if (restartsAfter(index + 1, turns.length)) await driver.restart();
      // Commits on the way put deltas behind the first snapshot.
      else if (index % 4 === 0) await driver.commit();
    }
    await driver.finish();
    await driver.close();
  };
}
