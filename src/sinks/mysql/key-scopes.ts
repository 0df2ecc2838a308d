/**
 * `daymark_key` holds a scope, which keeps apart the rows of queries that share a table. A query that is alone has none,
 * and each of several has its name. The scope that a query gets first is recorded beside the table, so that its rows keep
 * their keys when other queries come and go, when it is renamed, and when a copy of the pipeline writes them.
 */
import type { Session } from '../../mysql/session.js';
import { textLiteral } from '../../mysql/sql-text.js';
import { describeTable } from '../../mysql/table.js';
import { pairUp } from '../../state/pairing.js';
import { digestOf } from '../../state/spelling.js';
import { FatalError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { SinkShape } from '../sink.js';

const scopesTable = `CREATE TABLE IF NOT EXISTS daymark_scopes (
  id CHAR(16) NOT NULL PRIMARY KEY,
  table_name VARCHAR(64) NOT NULL,
  query_name TEXT NOT NULL,
  digest VARCHAR(64) NOT NULL,
  scope TEXT NOT NULL
) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin`;

type Writer = Pick<SinkShape, 'query' | 'rowsDigest'>;

interface Recorded extends Writer {
  readonly scope: string;
}

/** By query. */
export function chooseScopes(writers: readonly Writer[], records: readonly Recorded[]): Map<string, string> {
  const hasHad = (matches: (writer: Writer, record: Recorded) => boolean) => (writer: Writer, scope: string) =>
    records.some((record) => record.scope === scope && matches(writer, record));
  const known = pairUp(
    writers,
    [...new Set(records.map(({ scope }) => scope))],
    [
      hasHad((writer, { query, rowsDigest }) => writer.query === query && writer.rowsDigest === rowsDigest),
      hasHad((writer, { rowsDigest }) => writer.rowsDigest === rowsDigest),
      hasHad((writer, { query }) => writer.query === query),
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

async function readRecords(session: Session, table: string): Promise<Recorded[]> {
  if ((await describeTable(session, 'daymark_scopes')) === undefined) await session.query(scopesTable);
  const rows = await session.queryText(
    `SELECT query_name, digest, scope FROM daymark_scopes WHERE table_name = ${textLiteral(table)}`,
  );
  return (rows as string[][]).map(([query, rowsDigest, scope]) => ({ query, rowsDigest, scope }));
}

/** Gives each writer of a table its scope, and records it. */
export async function settleScopes(
  session: Session,
  table: string,
  writers: readonly Writer[],
  log: Logger,
): Promise<Map<string, string>> {
  let scopes = chooseScopes(writers, []);
  try {
    scopes = chooseScopes(writers, await readRecords(session, table));
    const rows = writers.map(({ query, rowsDigest = '' }) => {
      const values = [table, query, rowsDigest, scopes.get(query) as string];
      return `(${[digestOf(values), ...values].map(textLiteral).join(', ')})`;
    });
    await session.query(
      `INSERT IGNORE INTO daymark_scopes (id, table_name, query_name, digest, scope) VALUES ${rows.join(', ')}`,
    );
  } catch (error) {
    // Writing a table has never needed rights on any other.
    if (!(error instanceof FatalError)) throw error;
    const finding = `${error.message}; without daymark_scopes, the rows of table ${table} get new keys when the queries that write to it change`;
    log[writers.length > 1 ? 'warn' : 'info'](finding);
  }
  return scopes;
}
