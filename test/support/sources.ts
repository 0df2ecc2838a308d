// Opens a source's connector by itself, without the engine.
import { onTestFinished } from 'vitest';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { sourceConnectors } from '../../src/consumers/connectors.js';
import { createJsonEncoder } from '../../src/formats/json/encoder.js';
import { createRowReader } from '../../src/formats/rows/row-reader.js';
import { ByteWriter } from '../../src/support/byte-writer.js';
import { BadValueError } from '../../src/support/errors.js';
import { silentLogger } from '../../src/support/logger.js';
import { utc } from '../../src/time/zones.js';

/** `definition` is the source as a pipeline file has it. */
export async function openSource(definition: object, now = Date.now) {
  const pipeline = {
    name: 'test',
    sources: { events: definition },
    queries: { main: { from: 'events', select: { one: '1' }, into: 'out' } },
    sinks: { out: { connector: 'blackhole' } },
  };
  const [source] = (await compilePipeline(JSON.stringify(pipeline), 'pipeline.yaml')).sources;
  const logged: string[] = [];
  const note = (message: string) => void logged.push(message);
  const context = { log: { ...silentLogger, info: note, warn: note }, signal: new AbortController().signal, now };
  const opened = await sourceConnectors.find(({ name }) => name === source.connector.name).open(source, context);
  onTestFinished(() => opened.close());
  const encode = createJsonEncoder({ columns: source.columns, timeZone: utc });

  /** Gives a function that polls once. Its `lines` are the rows as JSON, and `bad` the records that were refused. */
  async function read(position?, partition = opened.partitions[0]) {
    // A position is stored as JSON.
    const stream = await opened.read(
      partition,
      position === undefined ? undefined : JSON.parse(JSON.stringify(position)),
    );
    const reader = await createRowReader(source, partition, context, stream.decoder);
    return async () => {
      const { records, ...progress } = await stream.poll();
      const [lines, offsets, bad] = [[] as string[], [] as number[], []];
      while (records.next()) {
        const [row, json] = [source.columns.map(() => null), new ByteWriter()];
        try {
          if (!reader.read(records, row, -Infinity)) continue;
          encode(row, json);
          lines.push(json.take().toString());
          offsets.push(records.offset);
        } catch (error) {
          if (!(error instanceof BadValueError)) throw error;
          const value = records.bytes.subarray(records.valueStart, records.valueEnd);
          bad.push({ offset: records.offset, reason: error.reason, message: error.message, value });
        }
      }
      if (progress.ended) reader.end();
      return { ...progress, lines, rows: lines.map((line) => JSON.parse(line)), offsets, bad };
    };
  }

  async function readAll(position?, partition = opened.partitions[0]) {
    const poll = await read(position, partition);
    const polls = [await poll()];
    while (!polls.at(-1).ended) polls.push(await poll());
    const all = (part: 'lines' | 'rows' | 'offsets' | 'bad') => polls.flatMap((result) => result[part]);
    return { lines: all('lines'), rows: all('rows'), offsets: all('offsets'), bad: all('bad'), polls };
  }

  return { ...opened, read, readAll, logged };
}
