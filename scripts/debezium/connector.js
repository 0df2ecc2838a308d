// Debezium's MySQL connector, in its embedded engine.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached, fetchMavenJars } from '../services/cache.js';
import { host, Server } from '../services/processes.js';

export const debeziumVersion = '3.0.8.Final';

/** A Server that reads the table `shop.orders` into the topic `cdc.shop.orders`. It stores its place every 3 s. */
export async function debeziumFor({ mysql, kafka, folder }) {
  const jars = ['embedded', 'connector-mysql'].map((name) => `io.debezium:debezium-${name}:${debeziumVersion}`);
  const home = await cached(`debezium-${debeziumVersion}`, (draft) =>
    fetchMavenJars([...jars, 'org.slf4j:slf4j-simple:1.7.36'], draft),
  );
  const settings = {
    name: 'orders',
    'connector.class': 'io.debezium.connector.mysql.MySqlConnector',
    'database.hostname': host,
    'database.port': mysql.port,
    'database.user': 'root',
    'database.password': '',
    'database.server.id': 4242,
    'topic.prefix': 'cdc',
    'table.include.list': 'shop.orders',
    'include.schema.changes': false,
    'offset.storage.file.filename': join(folder, 'offsets'),
    'offset.flush.interval.ms': 3000,
    'schema.history.internal': 'io.debezium.storage.file.history.FileSchemaHistory',
    'schema.history.internal.file.filename': join(folder, 'history'),
  };
  const file = join(folder, 'connector.properties');
  writeFileSync(
    file,
    Object.entries(settings)
      .map((setting) => `${setting.join('=')}\n`)
      .join(''),
  );
  const relay = fileURLToPath(new URL('Relay.java', import.meta.url));
  return new Server({
    name: 'Debezium',
    command: 'java',
    args: ['-Xmx512m', '-XX:TieredStopAtLevel=1', '-cp', join(home, 'libs/*'), relay, file, kafka.brokers.join(',')],
    logFile: join(folder, 'debezium.log'),
    isReady: (log) => log.includes('Connected to binlog'),
  });
}
