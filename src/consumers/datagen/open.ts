import { setImmediate } from 'node:timers/promises';
import { RecordList, type PlainRecord } from '../../formats/record-list.js';
import { fieldColumnsOf } from '../../formats/rows/column.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { PipelineError, quote } from '../../support/errors.js';
import type { Instant } from '../../time/instant.js';
import { timeZoneOf, utc } from '../../time/zones.js';
import type { OpenSource, PartitionStream, SourceContext } from '../source.js';
import { Generators } from './generator.js';
import type { DatagenOptions } from './options.js';
import { RowRandom } from './random.js';
import { Rules } from './rules.js';

const charactersPerPoll = 256 * 1024;

/** Rows are made as JSON, so that one that is late or bad has bytes to keep. The position is the number of rows made. */
export function openDatagen(source: SourcePlan, { now }: SourceContext): OpenSource {
  const { rowsPerSecond, rows = Infinity, seed, fields = {} } = source.connector.options as DatagenOptions;
  const columns = fieldColumnsOf(source);
  for (const { name, path, pattern, epoch, place } of columns) {
    if (path.length === 1 && path[0] === name && pattern === undefined && epoch === undefined) continue;
    throw new PipelineError(`column ${quote(name)} is generated, so it takes no path, pattern or epoch`, place);
  }
  const rules = new Rules(fields, source.place);
  const random = new RowRandom(seed);
  const generators = new Generators(rules, random, 'id' in source.timeZone ? timeZoneOf(source.timeZone.id) : utc);
  const generate = generators.object(columns);
  rules.refuseUnused();
  const limit = Math.min(rows, generators.rowLimit);

  function read(firstRow: number): PartitionStream {
    const startedAt = now();
    let row = firstRow;
    return {
      async poll() {
        // Nothing here waits for I/O, and signals and timers need a turn.
        await setImmediate();
        const time = now() as Instant;
        const due = Math.min(limit, firstRow + 1 + Math.floor(((time - startedAt) * rowsPerSecond) / 1000));
        const records: PlainRecord[] = [];
        for (let characters = 0; row < due && characters < charactersPerPoll; row++) {
          random.startRow(row);
          const value = generate(row, time);
          records.push({ value, offset: row });
          characters += value.length;
        }
        return { records: new RecordList(records), position: row, caughtUp: row >= due, ended: row >= limit };
      },
      close: () => Promise.resolve(),
    };
  }

  return {
    partitions: [{ source: source.name, kind: 'generator', name: source.name, partition: 0 }],
    bounded: Number.isFinite(limit),
    read: async (_partition, position) => read(Number(position ?? 0)),
    close: () => Promise.resolve(),
  };
}
