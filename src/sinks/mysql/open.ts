import { quoteName } from '../../expressions/type-name.js';
import { MysqlClient } from '../../mysql/client.js';
import type { MysqlSession } from '../../mysql/session.js';
import { describeTable, findNamed, type Table } from '../../mysql/table.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { FatalError, ignoreFatal, PipelineError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import { timeZoneOf } from '../../time/zones.js';
import { earlierTotalsWarning, mayReplaceTotals } from '../earlier-totals.js';
import { setAsideColumns } from '../set-aside-row.js';
import type { OpenSink, SinkContext, SinkShape } from '../sink.js';
import { createTableStatement } from './create-table.js';
import { settleScopes } from './key-scopes.js';
import { hasHash, layoutOf, type Layout } from './layout.js';
import { addColumns, addColumnsStatement, isOwnTable, missingColumnsOf } from './new-columns.js';
import type { MysqlSinkOptions } from './options.js';
import { rehearsalsOf } from './statements.js';
import { TableSink } from './table-sink.js';
import { warningsAbout } from './warnings.js';

const setAsideShape: SinkShape = { query: 'a late or rejected record', columns: setAsideColumns, updates: false };

const optionsOf = (sink: SinkPlan): MysqlSinkOptions => sink.connector.options as MysqlSinkOptions;

export async function openMysqlSink(sink: SinkPlan, context: SinkContext): Promise<OpenSink> {
  const options = optionsOf(sink);
  const shapes = shapesOf(sink, context);
  const client = new MysqlClient(options, `sink ${sink.name}`, context.signal);
  return client.use(async (session) => {
    let table = await describeTable(session, options.table);
    if (table === undefined) {
      await session.query(createTableStatement(options.table, shapes, options.key));
      context.log.info(`created table ${options.table}`, { sink: sink.name });
      table = await describeTable(session, options.table);
    }
    if (table === undefined) throw new FatalError(`sink ${sink.name}: table ${options.table} was dropped at once`);
    const added = isOwnTable(table) ? missingColumnsOf(table, shapes) : [];
    if (added.length > 0) {
      table = await addColumns(session, table, shapes);
      context.log.info(
        `added ${listed(
          added.map(({ name }) => quote(name)),
          'and',
        )} to table ${options.table}`,
        { sink: sink.name },
      );
    }
    const layouts = await checkTable(session, table, sink, context);
    const [[largestPacket]] = await session.queryText('SELECT @@max_allowed_packet');
    const results = layouts.filter(({ shape }) => shape !== setAsideShape);
    await warnOfEarlierRows(session, table, sink, context);
    const isScoped = options.key === undefined && results.some(hasHash);
    return new TableSink(client, {
      sink: sink.name,
      pipeline: context.pipeline,
      options,
      layouts: results,
      scopes: isScoped ? await settleScopes(session, table.name, context) : new Map(),
      setAsideLayout: layouts.find(({ shape }) => shape === setAsideShape),
      largestPacket: Number(largestPacket),
      log: context.log,
    });
  });
}

export async function inspectMysqlSink(sink: SinkPlan, context: SinkContext): Promise<string> {
  const options = optionsOf(sink);
  const shapes = shapesOf(sink, context);
  const client = new MysqlClient(options, `sink ${sink.name}`, context.signal);
  const inspect = async (session: MysqlSession): Promise<string> => {
    const table = await describeTable(session, options.table);
    if (table === undefined) return `table ${options.table} will be created`;
    const added = isOwnTable(table) ? missingColumnsOf(table, shapes) : [];
    if (added.length > 0) return `table ${options.table} will get new columns: ${addColumnsStatement(table, added)}`;
    await checkTable(session, table, sink, context);
    return `table ${options.table} exists and can be written`;
  };
  return client.use(inspect).finally(() => client.close());
}

async function warnOfEarlierRows(
  session: MysqlSession,
  table: Table,
  sink: SinkPlan,
  context: SinkContext,
): Promise<void> {
  if (!mayReplaceTotals(context)) return;
  const rows = await session.queryText(`SELECT 1 FROM ${quoteName(table.name)} LIMIT 1`).catch(ignoreFatal);
  if (rows?.length) context.log.warn(earlierTotalsWarning(sink, `table ${table.name}`));
}

/** Every shape that the table must take, once each is known to have the columns of `key`. */
function shapesOf(sink: SinkPlan, { shapes, takesSetAside }: SinkContext): SinkShape[] {
  for (const { query, columns } of shapes) {
    const missing = optionsOf(sink).key?.find((name) => findNamed(columns, name) === undefined);
    if (missing === undefined) continue;
    const hint = didYouMean(
      missing,
      columns.map(({ name }) => name),
    );
    throw new PipelineError(`key names ${quote(missing)}, which is not a column of ${query}${hint}`, sink.place);
  }
  return takesSetAside ? [...shapes, setAsideShape] : [...shapes];
}

/** With `writes`, it also tries the rights that writing needs. */
export async function checkTable(
  session: MysqlSession,
  table: Table,
  sink: SinkPlan,
  context: SinkContext,
  writes = true,
): Promise<Layout[]> {
  const zone = timeZoneOf(sink.timeZone);
  const faults = new Set<string>();
  const layouts = shapesOf(sink, context).map((shape) =>
    layoutOf(shape, table, { zone, key: shape === setAsideShape ? undefined : optionsOf(sink).key }, faults),
  );
  const about = (finding: string): string => `sink ${sink.name}, table ${table.name}: ${finding}`;
  const missing = missingColumnsOf(table, shapesOf(sink, context));
  if (missing.length > 0) faults.add(`to add what it lacks, run: ${addColumnsStatement(table, missing)}`);
  if (faults.size > 0) throw new FatalError([...faults].map(about).join('\n'));
  for (const statement of writes ? layouts.flatMap((layout) => rehearsalsOf(table.name, layout)) : [])
    await session.query(statement);
  for (const warning of warningsAbout(sink, zone, table, layouts)) context.log.warn(about(warning));
  return layouts;
}
