/**
 * `daymark_key` holds a scope, which keeps apart the rows of queries that share a table. A query that is alone has none,
 * and each of several has its name. The scope that a query gets first is recorded beside the table, so that its rows keep
 * their keys when other queries come and go, when it is renamed, and when a copy of the pipeline writes them.
 */
import type { MysqlSession } from '../../mysql/session.js';
import { textLiteral } from '../../mysql/sql-text.js';
import { describeTable } from '../../mysql/table.js';
import { pairUp } from '../../state/pairing.js';
import { digestOf } from '../../state/spelling.js';
import { FatalError, ignoreFatal } from '../../support/errors.js';
import { groupBy } from '../../support/group-by.js';
import type { SinkContext, SinkShape } from '../sink.js';

const scopesTable = `CREATE TABLE IF NOT EXISTS daymark_scopes (
  id CHAR(16) NOT NULL PRIMARY KEY,
  table_name VARCHAR(64) NOT NULL,
  pipeline TEXT NOT NULL,
  query_name TEXT NOT NULL,
  rows_digest VARCHAR(64) NOT NULL,
  columns_digest VARCHAR(64) NOT NULL,
  scope TEXT NOT NULL
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin`;

const recordedColumns = 'pipeline, query_name, rows_digest, columns_digest, scope';

type Writer = Pick<SinkShape, 'query' | 'rowsDigest' | 'columnsDigest'>;

interface Recorded extends Writer {
  readonly pipeline: string;
  readonly scope: string;
}

const namesOf = (writers: readonly Writer[]): string =>
  JSON.stringify([...new Set(writers.map(({ query }) => query))].sort());

/** By query. */
export function chooseScopes(
  pipeline: string,
  writers: readonly Writer[],
  records: readonly Recorded[],
): Map<string, string> {
  // Unrelated pipelines may use one name, so that alone counts only in this pipeline and in copies of it.
  const kin = [...groupBy(records, (record) => record.pipeline)].flatMap(([name, own]) =>
    name === pipeline || namesOf(own) === namesOf(writers) ? own : [],
  );
  const sharing =
    (among: readonly Recorded[], ...facts: (keyof Writer)[]) =>
    (writer: Writer, scope: string) =>
      among.some((record) => record.scope === scope && facts.every((fact) => record[fact] === writer[fact]));
  const known = pairUp(
    writers,
    [...new Set(records.map(({ scope }) => scope))],
    [
      sharing(records, 'rowsDigest', 'columnsDigest', 'query'),
      sharing(records, 'rowsDigest', 'columnsDigest'),
      sharing(records, 'rowsDigest', 'query'),
      sharing(kin, 'rowsDigest'),
      sharing(kin, 'query'),
    ],
  );
  const taken = new Set(known.values());
  const newScope = ({ query }: Writer): string => {
    let scope = writers.length > 1 ? query : '';
    while (taken.has(scope)) scope += '+';
    taken.add(scope);
    return scope;
  };
  return new Map(writers.map((writer) => [writer.query, known.get(writer) ?? newScope(writer)]));
}

async function readRecords(session: MysqlSession, table: string): Promise<Recorded[]> {
  if ((await describeTable(session, 'daymark_scopes')) === undefined) return [];
  const rows = await session.queryText(
    `SELECT ${recordedColumns} FROM daymark_scopes WHERE table_name = ${textLiteral(table)}`,
  );
  return (rows as string[][]).map(([pipeline, query, rowsDigest, columnsDigest, scope]) => ({
    pipeline,
    query,
    rowsDigest,
    columnsDigest,
    scope,
  }));
}

/** The scopes as they are recorded, and the other pipelines that have written to the table. */
export async function scopesFor(
  session: MysqlSession,
  table: string,
  { pipeline, shapes: writers }: SinkContext,
): Promise<{ scopes: Map<string, string>; strangers: string[] }> {
  const records = (await readRecords(session, table).catch(ignoreFatal)) ?? [];
  const strangers = records.filter((record) => record.pipeline !== pipeline).map((record) => record.pipeline);
  return { scopes: chooseScopes(pipeline, writers, records), strangers };
}

/** Gives each writer of a table its scope, and records it. */
export async function settleScopes(
  session: MysqlSession,
  table: string,
  { pipeline, shapes: writers, log }: SinkContext,
): Promise<Map<string, string>> {
  let scopes = chooseScopes(pipeline, writers, []);
  try {
    if ((await describeTable(session, 'daymark_scopes')) === undefined) await session.query(scopesTable);
    scopes = chooseScopes(pipeline, writers, await readRecords(session, table));
    const rows = writers.map(({ query, rowsDigest = '', columnsDigest = '' }) => {
      const values = [table, pipeline, query, rowsDigest, columnsDigest, scopes.get(query) as string];
      return `(${[digestOf(values), ...values].map(textLiteral).join(', ')})`;
    });
    await session.query(
      `INSERT IGNORE INTO daymark_scopes (id, table_name, ${recordedColumns}) VALUES ${rows.join(', ')}`,
    );
  } catch (error) {
    // Writing a table has never needed rights on any other.
    if (!(error instanceof FatalError)) throw error;
    const finding = `${error.message}; without daymark_scopes, the rows of table ${table} get new keys when the queries that write to it change`;
    log[writers.length > 1 ? 'warn' : 'info'](finding);
  }
  return scopes;
}
