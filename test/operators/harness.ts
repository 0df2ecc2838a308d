import { compilePipeline } from '../../src/config/load-pipeline.js';
import { PipelineDriver } from '../../src/runtime/embedded/driver.js';

export const at = (text) => Date.parse(text);
export const minute = 60_000;
/** The clock in these tests is long after every event. */
export const today = at('2030-01-01T00:00:00Z');

/** Starts a pipeline whose source `events` has the time column `t`, and whose sinks are `out`, `late` and `bad`. */
export async function start({ columns = {}, eventTime = {}, timeZone = 'UTC', source = {}, queries, ...options }) {
  const pipeline = {
    name: 'test',
    timeZone,
    sources: {
      events: {
        connector: 'kafka',
        topic: 'events',
        columns: { t: 'TIMESTAMP_LTZ(3)', ...columns },
        eventTime: { column: 't', maxDelay: '0s', ...eventTime },
        rejectInto: 'bad',
        ...source,
      },
    },
    queries,
    sinks: { out: { connector: 'print' }, late: { connector: 'print' }, bad: { connector: 'print' } },
  };
  const plan = await compilePipeline(JSON.stringify(pipeline, null, 2), 'test.yaml');
  const driver = await PipelineDriver.start(plan, { now: today, ...options });
  const named = ({ shape, row }) => Object.fromEntries(shape.columns.map(({ name }, index) => [name, row[index]]));
  let taken = 0;
  return {
    driver,
    async send(...events) {
      for (const event of events) {
        const { partition, ...fields } = typeof event === 'string' ? {} : event;
        await driver.send('events', { partition, value: typeof event === 'string' ? event : JSON.stringify(fields) });
      }
    },
    /** The rows written since the last call. */
    take() {
      const rows = driver.rows('out').slice(taken);
      taken += rows.length;
      return rows.map((row) => (row.withdrawn ? { ...named(row), withdrawn: true } : named(row)));
    },
    setAside: (sink) => driver.setAside.filter((entry) => entry.sink === sink).map(({ record }) => record),
    discarded: (reason) => driver.counts.reduce((sum, event) => sum + (event.reason === reason ? event.count : 0), 0),
  };
}

/** A query named `main` that counts `events` by the minute, unless told otherwise. */
export function main(overrides = {}) {
  const window = { type: 'tumble', size: '1m' };
  return { main: { from: 'events', window, select: { n: 'COUNT(*)' }, into: 'out', lateInto: 'late', ...overrides } };
}
