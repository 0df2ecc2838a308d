import { quoteName } from '../expressions/type-name.js';
import type { MysqlSession } from './session.js';
import { textLiteral } from './sql-text.js';

const typesByFamily = {
  integer: 'tinyint smallint mediumint int bigint',
  year: 'year',
  bit: 'bit',
  decimal: 'decimal',
  float: 'float',
  double: 'double',
  text: 'char varchar tinytext text mediumtext longtext uuid inet4 inet6',
  enum: 'enum set',
  json: 'json',
  binary: 'binary varbinary tinyblob blob mediumblob longblob',
  date: 'date',
  time: 'time',
  datetime: 'datetime',
  timestamp: 'timestamp',
};

export type TypeFamily = keyof typeof typesByFamily | 'other';

export interface TableColumn {
  readonly name: string;
  readonly family: TypeFamily;
  /** As the server spells it, such as `decimal(10,2) unsigned`. */
  readonly definition: string;
  readonly nullable: boolean;
  /** Whether an insert may leave it out. */
  readonly optional: boolean;
  readonly generated: boolean;
  /** The digits after the point of an exact number or a time. */
  readonly scale?: number;
  /** The most characters of a CHAR or a VARCHAR, and the most bytes of other text. */
  readonly length?: number;
  readonly collation?: string;
}

export interface UniqueKey {
  readonly columns: readonly TableColumn[];
  /** Those of its columns of which it holds only the start. */
  readonly prefixed: readonly TableColumn[];
}

export interface Table {
  readonly name: string;
  /** Absent for a view. */
  readonly engine?: string;
  readonly columns: readonly TableColumn[];
  /** The primary key comes first. */
  readonly uniqueKeys: readonly UniqueKey[];
  /** Whether it also has a unique key on an expression. */
  readonly hasExpressionKey: boolean;
}

/** A FLOAT with no declared decimals, which the server shows with six digits although it holds up to nine. */
export function isShownShort({ family, scale }: TableColumn): boolean {
  return family === 'float' && scale === undefined;
}

export function isTemporal({ family }: TableColumn): boolean {
  return family === 'date' || family === 'time' || family === 'datetime' || family === 'timestamp';
}

/** MySQL's column names ignore letter case. */
export function findNamed<T extends { readonly name: string }>(candidates: readonly T[], name: string): T | undefined {
  return candidates.find((candidate) => candidate.name.toLowerCase() === name.toLowerCase());
}

function columnOf(facts: (string | null)[]): TableColumn {
  const [name, type, definition, nullable, hasDefault, extra, scale, length, collation] = facts;
  const family = Object.entries(typesByFamily).find(([, types]) => types.split(' ').includes(String(type)))?.[0];
  const generated = /(virtual|stored) generated|persistent/i.test(String(extra));
  return {
    name: String(name),
    family: (family ?? 'other') as TypeFamily,
    definition: String(definition),
    nullable: nullable === 'YES',
    optional: nullable === 'YES' || hasDefault === '1' || generated || /auto_increment/i.test(String(extra)),
    generated,
    scale: scale === null ? undefined : Number(scale),
    length: length === null ? undefined : Number(length),
    collation: collation ?? undefined,
  };
}

/** Undefined if the table does not exist, or if the user has no right on it. */
export async function describeTable(session: MysqlSession, name: string): Promise<Table | undefined> {
  const thisTable = `table_schema = DATABASE() AND table_name = ${textLiteral(name)}`;
  const [facts] = await session.queryText(`SELECT engine FROM information_schema.tables WHERE ${thisTable}`);
  if (facts === undefined) return undefined;
  const columnFacts = await session.queryText(
    `SELECT column_name, data_type, column_type, is_nullable, column_default IS NOT NULL, extra,
       COALESCE(numeric_scale, datetime_precision), character_maximum_length, collation_name
     FROM information_schema.columns WHERE ${thisTable} ORDER BY ordinal_position`,
  );
  const columns = columnFacts.map(columnOf);
  return { name, engine: facts[0] ?? undefined, columns, ...(await describeKeys(session, name, columns)) };
}

async function describeKeys(
  session: MysqlSession,
  table: string,
  columns: readonly TableColumn[],
): Promise<Pick<Table, 'uniqueKeys' | 'hasExpressionKey'>> {
  // The server lists the primary key first, and each key's columns in order.
  const parts = await session.queryText(`SHOW INDEX FROM ${quoteName(table)}`);
  const keys = new Map<string | null, { columns: TableColumn[]; prefixed: TableColumn[]; hasExpression?: true }>();
  for (const [, nonUnique, name, , columnName, , , prefixLength] of parts) {
    if (nonUnique !== '0') continue;
    const key = keys.get(name) ?? { columns: [], prefixed: [] };
    keys.set(name, key);
    const column = findNamed(columns, columnName ?? '');
    if (column === undefined) key.hasExpression = true;
    else key.columns.push(column);
    if (column !== undefined && prefixLength !== null) key.prefixed.push(column);
  }
  const uniqueKeys = [...keys.values()].filter(({ hasExpression }) => !hasExpression);
  return { uniqueKeys, hasExpressionKey: uniqueKeys.length < keys.size };
}
