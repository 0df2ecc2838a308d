import { quoteName } from '../../expressions/type-name.js';
import { RecordList } from '../../formats/record-list.js';
import { MysqlClient } from '../../mysql/client.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { FatalError } from '../../support/errors.js';
import type { OpenSource, PartitionStream, SourceContext } from '../source.js';
import { isPolled, type MysqlSourceOptions } from './options.js';
import { PageQuery } from './page-query.js';
import { rowJsonOf } from './row-json.js';
import { aboutTable, selectFrom } from './selection.js';

/** It is stored, so the names never change. `after` holds the last row's values of the columns `orderBy`. */
type TablePosition = { readonly orderBy: readonly string[]; readonly after?: readonly string[]; readonly rows: number };

export async function openMysqlSource(source: SourcePlan, context: SourceContext): Promise<OpenSource> {
  const options = source.connector.options as MysqlSourceOptions;
  const client = new MysqlClient(options, `source ${source.name}`, context.signal);
  const { selected, order, rising } = await client.use((session) => selectFrom(session, source));
  if (order === undefined) {
    await client.close();
    const need = 'it is read in key order, so it needs a primary key, or a unique key with no NULLs';
    throw new FatalError(aboutTable(source, need));
  }
  if (rising?.nullable)
    context.log.warn(aboutTable(source, `${quoteName(rising.name)} may be NULL, and rows where it is are never read`));
  const columns = selected.map(({ column }) => column);
  const pages = new PageQuery(options.table, columns, order, options.pageSize);
  const jsonOf = rowJsonOf(selected);
  const orderBy = order.map(({ name }) => name);
  const bounded = !isPolled(source.connector.options);

  function read(position: TablePosition): PartitionStream {
    if (position.orderBy.join() !== orderBy.join()) {
      const change = `was read in the order of (${position.orderBy.join(', ')}), and is now (${orderBy.join(', ')})`;
      throw new FatalError(`source ${source.name}: table ${options.table} ${change}; undo that, or run daymark reset`);
    }
    let nextQueryAt = -Infinity;
    return {
      async poll() {
        const isDue = context.now() >= nextQueryAt;
        const rows = isDue ? await client.use((session) => session.query(pages.after(position.after))) : [];
        const records = rows.map((row, index) => ({ value: jsonOf(row), offset: position.rows + index }));
        const last = rows.at(-1);
        if (last !== undefined) position = { orderBy, after: pages.keyOf(last), rows: position.rows + rows.length };
        const caughtUp = rows.length < options.pageSize;
        if (isDue && caughtUp) nextQueryAt = context.now() + options.pollInterval;
        return { records: new RecordList(records), position, caughtUp, ended: bounded && caughtUp };
      },
      close: () => Promise.resolve(),
    };
  }

  return {
    partitions: [{ source: source.name, kind: 'table', name: options.table, partition: 0 }],
    bounded,
    read: async (_partition, position) => read((position as TablePosition | undefined) ?? { orderBy, rows: 0 }),
    close: () => client.close(),
  };
}
