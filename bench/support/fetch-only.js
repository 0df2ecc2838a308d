// The program that the `fetch` benchmark bundles and times. It fails unless it sees just what the topic holds.
import { connectKafka } from '../../src/kafka/connect.ts';
import { silentLogger } from '../../src/support/logger.ts';

const { brokers, topic, partitions, expected } = JSON.parse(process.argv[2]);
const client = await connectKafka({ brokers }, { clientId: 'fetch-only', log: silentLogger });
const all = Array.from({ length: partitions }, (_, partition) => ({ topic, partition }));
const ends = await client.admin.listOffsets(all, 'stable');
const fetcher = client.createFetcher();
for (const partition of all) fetcher.assign(partition, 0, ends[partition.partition]);

const seen = { events: 0, bytes: 0 };

function walk(records) {
  while (records.next()) {
    seen.events++;
    seen.bytes += records.valueEnd - records.valueStart;
  }
}

const positions = ends.map(() => 0);
while (positions.some((position, partition) => position < ends[partition])) {
  for (const { partition, records, nextOffset } of await fetcher.poll(500)) {
    walk(records);
    positions[partition] = nextOffset;
  }
}
await client.close();
if (seen.events !== expected.events || seen.bytes !== expected.bytes) {
  throw new Error(`fetched ${JSON.stringify(seen)} of ${JSON.stringify(expected)}`);
}
