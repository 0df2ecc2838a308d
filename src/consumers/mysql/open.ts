import { quoteName } from '../../expressions/type-name.js';
import { RecordList } from '../../formats/record-list.js';
import { fieldColumnsOf } from '../../formats/rows/column.js';
import { MysqlClient } from '../../mysql/client.js';
import type { MysqlSession } from '../../mysql/session.js';
import { describeTable, findNamed, type Table, type TableColumn } from '../../mysql/table.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { FatalError, quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import type { OpenSource, PartitionStream, SourceContext } from '../source.js';
import { isPolled, type MysqlSourceOptions } from './options.js';
import { PageQuery } from './page-query.js';
import { rowJsonOf, type SelectedColumn } from './row-json.js';

/** It is stored, so the names never change. `after` holds the last row's values of the columns `orderBy`. */
type TablePosition = { readonly orderBy: readonly string[]; readonly after?: readonly string[]; readonly rows: number };

interface TableScan {
  readonly selected: readonly SelectedColumn[];
  readonly order: readonly TableColumn[];
}

export async function openMysqlSource(source: SourcePlan, context: SourceContext): Promise<OpenSource> {
  const options = source.connector.options as MysqlSourceOptions;
  const client = new MysqlClient(options, `source ${source.name}`, context.signal);
  const { selected, order } = await client.use((session) => planScan(session, source, context));
  const columns = selected.map(({ column }) => column);
  const pages = new PageQuery(options.table, columns, order, options.pageSize);
  const jsonOf = rowJsonOf(selected);
  const orderBy = order.map(({ name }) => name);
  const bounded = !isPolled(source);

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

async function planScan(session: MysqlSession, source: SourcePlan, { log }: SourceContext): Promise<TableScan> {
  const { table: name, incrementingColumn } = source.connector.options as MysqlSourceOptions;
  const about = (finding: string): string => `source ${source.name}, table ${name}: ${finding}`;
  const table = await describeTable(session, name);
  if (table === undefined) {
    const others = (await session.queryText('SHOW TABLES')).map(String);
    throw new FatalError(about(`it does not exist, or the user may not read it${didYouMean(name, others)}`));
  }
  const columnNamed = (wanted: string): TableColumn => {
    const column = findNamed(table.columns, wanted);
    if (column !== undefined) return column;
    const names = table.columns.map((candidate) => candidate.name);
    throw new FatalError(about(`it has no column ${quote(wanted)}${didYouMean(wanted, names)}`));
  };

  const selected = new Map<string, SelectedColumn>();
  for (const { path, type } of fieldColumnsOf(source)) {
    const [field] = path;
    const isWhole = path.length === 1;
    if (!isWhole || !selected.has(field)) {
      selected.set(field, { field, column: columnNamed(field), wanted: isWhole ? type : undefined });
    }
  }
  const rising = incrementingColumn === undefined ? undefined : columnNamed(incrementingColumn);
  const order = orderOf(table, rising);
  if (order === undefined) {
    throw new FatalError(about('it is read in key order, so it needs a primary key, or a unique key with no NULLs'));
  }
  if (rising?.nullable) log.warn(about(`${quoteName(rising.name)} may be NULL, and rows where it is are never read`));
  return { selected: [...selected.values()], order };
}

/** Columns that put the rows in one order with no ties. */
function orderOf({ uniqueKeys }: Table, rising: TableColumn | undefined): readonly TableColumn[] | undefined {
  const keys = uniqueKeys
    .map(({ columns }) => columns)
    .filter((columns) => columns.every((column) => !column.nullable || column === rising));
  if (rising === undefined) return keys.at(0);
  const key = keys.find((columns) => columns[0] === rising) ?? keys.at(0);
  return key && [rising, ...key.filter((column) => column !== rising)];
}
