// Kafka Connect's Timestamp is an instant, but Debezium puts a database's zone-less times in it, counted as if in UTC.
// Its connectors for MySQL, PostgreSQL, SQL Server, Oracle, Db2 and Informix all do, so what matters is who wrote it.

/** `debezium` is certain, from the format. `debezium-like` is a schema that bears its marks. */
export type ConnectWriter = 'debezium' | 'debezium-like' | 'other';

/** Its own types and parameters, or the name `prefix.database.table.Value`, which an unwrapped row keeps. */
const debeziumMarks = /io\.debezium\.|__debezium\.|"(?:[^".]+\.){3,}(?:Envelope|Value|Key)"/;

/** MongoDB's dates are instants. */
export function connectWriterOf(schemaText: string): ConnectWriter {
  const isDebeziumLike = debeziumMarks.test(schemaText) && !schemaText.includes('io.debezium.connector.mongo');
  return isDebeziumLike ? 'debezium-like' : 'other';
}
