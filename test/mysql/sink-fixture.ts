import { onTestFinished } from 'vitest';
import { parseTypeText } from '../../src/sql/expression-text.js';
import { mysqlSink } from '../../src/sinks/mysql.js';
import type { SinkShape } from '../../src/sinks/sink.js';
import { silentLogger } from '../../src/support/logger.js';

const place = { file: 'pipeline.yaml' };

const fieldsOf = (types: Record<string, string>) =>
  Object.entries(types).map(([name, type]) => ({ name, type: parseTypeText(type, place) }));

interface Setup {
  columns: Record<string, string>;
  /** The columns that tell window results apart. Without it, rows come from records. */
  identity?: string[];
  updates?: boolean;
  /** What the plan says of the columns that hold `is_final` and the window's bounds. */
  roles?: Pick<SinkShape, 'finality' | 'bounds'>;
  takesSetAside?: boolean;
  timeZone?: string;
  options?: object;
}

export function sinkArguments(url: string, { columns, identity, updates = false, ...setup }: Setup) {
  const fields = fieldsOf(columns);
  const shape = {
    query: 'main',
    columns: fields,
    identity: identity && fields.filter(({ name }) => identity.includes(name)),
    updates,
    ...setup.roles,
  };
  const warnings: string[] = [];
  const plan = {
    name: 'report',
    place,
    timeZone: setup.timeZone ?? 'UTC',
    timeZonePlace: setup.timeZone === undefined ? undefined : place,
    connector: { name: 'mysql', options: { url, table: 'totals', batchSize: 2000, timeout: 60_000, ...setup.options } },
  };
  const context = {
    pipeline: 'sales',
    shapes: [shape],
    takesSetAside: setup.takesSetAside ?? false,
    resumes: false,
    log: { ...silentLogger, warn: (message: string) => void warnings.push(message) },
    signal: new AbortController().signal,
  };
  return { plan, context, shape, warnings };
}

/** The sink `report` on the table `totals`, driven as the engine drives it. */
export async function openSink(url: string, setup: Setup) {
  const { plan, context, shape, warnings } = sinkArguments(url, setup);
  const sink = await mysqlSink.open(plan, context);
  onTestFinished(() => sink.close());
  const writer = sink.writer(shape);
  const partition = { source: 'events', kind: 'topic', name: 'events', partition: 0 };
  let offset = 0;
  const originOf = (row) =>
    shape.identity === undefined
      ? { partition, record: { offset: offset++ } }
      : { identity: shape.identity.map((field) => row[shape.columns.indexOf(field)]) };
  return {
    sink,
    warnings,
    write: (...rows) => rows.forEach((row) => writer.write(row, originOf(row))),
    withdraw: (row) => writer.withdraw(row, originOf(row)),
  };
}
