import { createConnection } from 'mysql2/promise';
import { onTestFinished } from 'vitest';
import { uniqueName } from '../support/services.js';

export type Database = Awaited<ReturnType<typeof newDatabase>>;

/** An empty database for the current test, seen through an independent connection that gives every value as text. */
export async function newDatabase(serverUrl: string, statements: string[] = []) {
  const name = uniqueName('daymark');
  const connect = async () => {
    const connection = await createConnection({ uri: serverUrl, rowsAsArray: true, typeCast: false });
    connection.on('error', () => undefined);
    await connection.query(`CREATE DATABASE IF NOT EXISTS ${name} CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci`);
    await connection.query(`USE ${name}`);
    return connection;
  };
  let connection = await connect();
  onTestFinished(async () => {
    await connection.query(`DROP DATABASE ${name}`);
    await connection.end();
  });
  const query = async (sql: string, values?: unknown[]): Promise<(string | null)[][]> => {
    const [rows] = await connection.query(sql, values);
    return Array.isArray(rows) ? (rows as Buffer[][]).map((row) => row.map((value) => value?.toString() ?? null)) : [];
  };
  for (const statement of statements) await query(statement);
  return { name, url: `${serverUrl}/${name}`, query, reconnect: async () => void (connection = await connect()) };
}
