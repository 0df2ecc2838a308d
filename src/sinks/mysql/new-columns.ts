/** Gives a table that Daymark created the columns that an edit has added. */
import type { Field } from '../../expressions/data-type.js';
import { quoteName } from '../../expressions/type-name.js';
import type { MysqlSession } from '../../mysql/session.js';
import { describeTable, findNamed, type Table } from '../../mysql/table.js';
import type { RowShape } from '../../plan/nodes/sink-plan.js';
import { FatalError } from '../../support/errors.js';
import { columnTypeOf } from './create-table.js';
import { keyColumn } from './row-key.js';

export function missingColumnsOf(table: Table, shapes: readonly RowShape[]): Field[] {
  const all = shapes.flatMap(({ columns }) => columns);
  return all.filter(
    (column) => findNamed(all, column.name) === column && findNamed(table.columns, column.name) === undefined,
  );
}

export function addColumnsStatement({ name }: Table, columns: readonly Field[]): string {
  const additions = columns.map((column) => `ADD COLUMN ${quoteName(column.name)} ${columnTypeOf(column.type)} NULL`);
  return `ALTER TABLE ${quoteName(name)} ${additions.join(', ')}`;
}

/** Only Daymark ends a key with a `daymark_key` that cannot be NULL, and leaves every other column without a constraint. */
export function isOwnTable({ columns, uniqueKeys }: Table): boolean {
  const hash = findNamed(columns, keyColumn);
  const key = uniqueKeys.find((each) => each.columns.at(-1) === hash)?.columns;
  const isPlain = key?.slice(0, -1).every(({ name }) => name === 'window_start' || name === 'window_end');
  return (
    isPlain === true && hash?.nullable === false && columns.every((column) => column.nullable || key?.includes(column))
  );
}

/** The table as it is afterwards. */
export async function addColumns(session: MysqlSession, table: Table, shapes: readonly RowShape[]): Promise<Table> {
  const statement = addColumnsStatement(table, missingColumnsOf(table, shapes));
  const failure = await session.query(statement).then(
    () => undefined,
    (error: unknown) => {
      if (error instanceof FatalError) return error;
      throw error;
    },
  );
  // Another replica may have been quicker.
  const altered = (await describeTable(session, table.name)) ?? table;
  if (failure === undefined || missingColumnsOf(altered, shapes).length === 0) return altered;
  throw new FatalError(`${failure.message}; table ${table.name} lacks columns, so run: ${statement}`);
}
