import { expect, test } from 'vitest';
import { StoreRestore } from '../../src/runtime/kafka-host/commit/store-restore.js';
import { AcceptedMessages } from '../../src/runtime/merger/accepted-messages.js';
import { chunksOfShipment, readShipment } from '../../src/runtime/shuffle/shuffle.js';
import { ChunkJoiner } from '../../src/state/chunks.js';

const shipment = {
  watermarks: { event: 5, processing: -Infinity },
  roster: [{ source: 'orders', sender: 'a' }],
  partials: [
    { query: 'keyed', bytes: Buffer.alloc(1_000_000) },
    { query: 'totals', bytes: Buffer.from('sums') },
  ],
};

test.for([0, 1, 2])('a delta taken after %i chunks replays whole, and otherwise has no keyed rows', (cut) => {
  const accepted = new AcceptedMessages((query) => query === 'keyed');
  const chunks = chunksOfShipment('a', shipment);
  const logged = [];
  for (const [index, chunk] of chunks.entries()) {
    if (index === cut) logged.push(...accepted.take());
    accepted.add(chunk, index === 2 ? { shipment, chunkCount: chunks.length } : undefined);
  }
  const joiner = new ChunkJoiner();
  const replayed = [...logged, ...accepted.take()].flatMap((chunk) => joiner.add(chunk) ?? []);
  const sizesOf = ({ partials, ...head }) => ({ head, sizes: partials.map(({ bytes }) => bytes.length) });
  expect(replayed.map(({ body }) => sizesOf(readShipment(body)))).toEqual([
    sizesOf({ ...shipment, partials: shipment.partials.slice(cut === 0 ? 1 : 0) }),
  ]);
});

test('a restore that ends with a key too many stops a ledger, and not a deduplication', () => {
  const restore = (keepsLedger) => {
    const feed = { follow: (_partition, _range, take) => take({ records: { next: () => false }, nextOffset: 9 }) };
    const store = new StoreRestore({ topic: 'store', partition: 0 }, 0, { end: 9, keys: 2 });
    store.follow(feed, { storedKeys: 3, keepsLedger }, undefined, () => {});
    return store.isDone;
  };
  expect(restore(false)).toBe(true);
  expect(() => restore(true)).toThrow(/gave 3 keys where 2 were stored.*delete.retention.ms/);
});
