// Runs a pipeline into sinks that behave as keyed tables do, and that check each `before` that they are told of.
import { expect } from 'vitest';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { keyOf } from '../../src/operators/value-codec.js';
import { PipelineDriver } from '../../src/runtime/embedded/driver.js';
import { silentLogger } from '../../src/support/logger.js';

export const farFuture = Date.UTC(2030, 0);

/** `pipeline` is a script, or YAML as an object. A sink that it does not declare is a topic. */
export function compile(pipeline) {
  if (typeof pipeline === 'string') return compilePipeline(pipeline, 'test.sql', { env: {} });
  const named = Object.values(pipeline.queries).flatMap(({ into = [] }) => into);
  const sinks = {
    ...Object.fromEntries(named.map((name) => [name, { connector: 'kafka', topic: name }])),
    ...pipeline.sinks,
  };
  return compilePipeline(JSON.stringify({ name: 'test', ...pipeline, sinks }, null, 2), 'test.yaml', { env: {} });
}

export async function startIntoTables(pipeline, options = {}) {
  const plan = await compile(pipeline);
  const [tables, writes, setAside, warnings] = [new Map(), new Map(), [], []];
  const openSink = async ({ name, format, connector }) => {
    const [table, log] = [new Map(), []];
    tables.set(name, table);
    writes.set(name, log);
    const writer = ({ columns }) => {
      const named = (row) => Object.fromEntries(columns.map((column, index) => [column.name, row[index]]));
      const keyFor = (row, { identity, ordinal, record }) =>
        keyOf(connector.options.key?.map((column) => named(row)[column]) ?? [identity ?? record.offset, ordinal]);
      const checkBefore = (key, row) =>
        format?.name === 'debezium-json' && expect(row && named(row)).toEqual(table.get(key));
      return {
        write(row, origin) {
          checkBefore(keyFor(row, origin), origin.before);
          table.set(keyFor(row, origin), named(row));
          log.push(named(row));
        },
        withdraw(row, origin) {
          checkBefore(keyFor(row, origin), row);
          table.delete(keyFor(row, origin));
          log.push({ ...named(row), withdrawn: true });
        },
      };
    };
    return {
      writer,
      setAside: (record) => setAside.push({ sink: name, ...record }),
      bufferedBytes: 0,
      flush: async () => [],
      discard() {},
      close() {},
    };
  };
  const log = { ...silentLogger, warn: (message) => warnings.push(message) };
  const driver = await PipelineDriver.start(plan, { now: farFuture, log, ...options, outputs: { openSink } });
  return {
    plan,
    driver,
    setAside,
    warnings,
    /** Sends each value to the first source, and commits. An array is a record's key and its value. */
    async send(...values) {
      for (const given of values) {
        const [key, value] = Array.isArray(given) ? given : [undefined, given];
        const text = value === null || typeof value === 'string' ? value : JSON.stringify(value);
        await driver.send(plan.sources[0].name, { key, value: text });
      }
      await driver.commit();
    },
    /** The rows that stand, in a fixed order. */
    rows: (sink = 'out') => [...tables.get(sink).values()].sort((a, b) => (textOf(a) < textOf(b) ? -1 : 1)),
    /** What was written and withdrawn since the last call. */
    take: (sink = 'out') => writes.get(sink).splice(0),
  };
}

export const textOf = (row) => JSON.stringify(row, (_, value) => (typeof value === 'bigint' ? String(value) : value));
