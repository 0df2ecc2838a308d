import { createRequire } from 'node:module';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import kafkajs from 'kafkajs';
import { describe, expect, test, vi } from 'vitest';
import { sizeAsBatch } from '../../src/kafka/batch-builder.js';
import { createBatchCursor, readOutgoingBatch, type CursorOptions } from '../../src/kafka/batch-cursor.js';
import * as layout from '../../src/kafka/batch-layout.js';
import { codecs, maxInflatedBytes } from '../../src/kafka/codecs.js';
import { FrameReader } from '../../src/kafka/network/frame-reader.js';
import { createOutbox } from '../../src/kafka/outbox.js';
import { partitionOfKey } from '../../src/kafka/partitioner.js';
import { batchAround, compressions, marker, mended, partition, recordsOf, storedBatch } from './batches.js';

const require = createRequire(import.meta.url);
const settings = { seed: 20240310, numRuns: 150 };

const part = fc.option(fc.uint8Array({ maxLength: 500, size: 'max' }).map((bytes) => Buffer.from(bytes)));
const record = fc.record({
  key: part,
  value: part,
  timestamp: fc.oneof(fc.integer({ min: 1, max: 300 }), fc.integer({ min: 1, max: 2 ** 48 })),
  headers: fc.uniqueArray(fc.record({ name: fc.string({ unit: 'grapheme' }).map((name) => `h${name}`), value: part }), {
    maxLength: 3,
    selector: ({ name }) => name,
  }),
});
const someRecords = fc.array(record, { minLength: 1, maxLength: 80 });
const hex = (bytes: Buffer | null) => bytes && bytes.toString('hex');
const textRecords = (...values: string[]) => values.map((value) => ({ key: null, value: Buffer.from(value) }));

const read = (batches: Buffer, options: Partial<CursorOptions> = {}) =>
  recordsOf(createBatchCursor(batches, { ...partition, fromOffset: 0, ...options }), 'hex');

describe('record batches', () => {
  test('give back what was written, in every codec and at any offset', () => {
    const property = fc.property(
      someRecords,
      fc.constantFrom(...compressions),
      fc.maxSafeNat().map((offset) => offset % 2 ** 50),
      (records, compression, baseOffset) => {
        expect(read(storedBatch(records, baseOffset, compression))).toEqual(
          records.map(({ key, value, timestamp, headers }, index) => ({
            offset: baseOffset + index,
            timestamp,
            key: hex(key),
            value: hex(value),
            headers: headers.map((header) => [header.name, hex(header.value)]),
          })),
        );
      },
    );
    fc.assert(property, settings);
  });

  test("are read by the cursor as kafkajs's decoder reads them", async () => {
    const [decode, Decoder] = ['recordBatch/v0/decoder', 'decoder'].map((path) =>
      require(`kafkajs/src/protocol/${path}`),
    );
    const property = fc.asyncProperty(someRecords, async (records) => {
      const batch = storedBatch(records, 100);
      const plain: { records: kafkajs.KafkaMessage[] } = await decode(new Decoder(batch));
      expect(read(batch)).toEqual(
        plain.records.map(({ offset, timestamp, key, value, headers = {} }) => ({
          offset: Number(offset),
          timestamp: Number(timestamp),
          key: hex(key),
          value: hex(value),
          headers: Object.entries(headers).map(([name, bytes]) => [name, hex(bytes as Buffer)]),
        })),
      );
    });
    await fc.assert(property, settings);
  });

  test('show only committed records, however transactions interleave and wherever a fetch starts', () => {
    const step = fc.tuple(
      fc.integer({ min: 1, max: 3 }),
      fc.constantFrom('write', 'write', 'commit', 'abort', 'plain'),
    );
    const property = fc.property(fc.array(step, { maxLength: 40, size: 'max' }), fc.nat(20), (steps, fromOffset) => {
      const log: Buffer[] = [];
      const open = new Map<number, number[]>();
      const committed: number[] = [];
      const aborted = [];
      for (const [producerId, action] of [...steps, ...[1, 2, 3].map((id) => [id, 'abort'] as const)]) {
        const offset = log.length;
        const written = open.get(producerId) ?? [];
        if (action === 'write' || action === 'plain') {
          log.push(
            storedBatch(
              [{ key: Buffer.alloc(4), value: null }],
              offset,
              'none',
              action === 'write' ? producerId : undefined,
            ),
          );
          if (action === 'write') open.set(producerId, [...written, offset]);
          else committed.push(offset);
        } else if (open.delete(producerId)) {
          log.push(marker(offset, producerId, action));
          if (action === 'commit') committed.push(...written);
          else if (offset >= fromOffset) aborted.push({ producerId, firstOffset: written[0] });
        }
      }
      const shown = read(Buffer.concat(log.slice(fromOffset)), { fromOffset, aborted }).map(({ offset }) => offset);
      expect(shown).toEqual(committed.filter((offset) => offset >= fromOffset).sort((left, right) => left - right));
    });
    fc.assert(property, { ...settings, numRuns: 500 });
  });

  test('end quietly at a batch that is cut short anywhere', () => {
    const [whole, last] = [storedBatch(textRecords('a', 'b')), storedBatch(textRecords('c'), 2)];
    for (let length = 0; length < last.length; length++) {
      expect(read(Buffer.concat([whole, last.subarray(0, length)]))).toHaveLength(2);
    }
  });

  test('may hold 150,000 records, which overflows the stack in kafkajs', () => {
    const record = storedBatch([{ key: null, value: null }]).subarray(layout.recordsAt);
    const count = 150_000;
    const records = Array.from({ length: count }, (_, index) => {
      const delta = [((index << 1) & 0x7f) | 0x80, ((index >> 6) & 0x7f) | 0x80, index >> 13];
      return Buffer.from([record[0] + 4, 0, 0, ...delta, ...record.subarray(4)]);
    });
    const batch = batchAround(Buffer.concat(records), 'none');
    batch.writeInt32BE(count, layout.recordCountAt);
    batch.writeInt32BE(count - 1, layout.lastOffsetDeltaAt);
    expect(read(mended(batch)).at(-1)?.offset).toBe(count - 1);
  });

  test('are refused with their place when any covered bit is wrong', () => {
    const batch = storedBatch(textRecords('amount=100'), 41);
    for (let bit = layout.checksumAt * 8; bit < batch.length * 8; bit++) {
      const damaged = Buffer.from(batch);
      damaged[bit >> 3] ^= 1 << (bit & 7);
      expect(() => read(damaged)).toThrow('topic orders, partition 3: the batch at offset 41 is damaged: its checksum');
    }
  });

  test.for([0, 1])('in message format v%i are refused by name', (magic) => {
    const message = Buffer.alloc(magic === 0 ? 26 : 34);
    message.writeInt32BE(message.length - layout.prefixBytes, layout.lengthAt);
    message[layout.magicAt] = magic;
    expect(() => read(message)).toThrow(`is in message format v${magic}, from before Kafka 0.11`);
  });

  test.for(codecs.slice(1))('that $name would inflate past the limit are refused before they are inflated', (codec) => {
    const bomb = batchAround(codec.compress(Buffer.alloc(maxInflatedBytes + 1)), codec.name);
    const decompress = vi.spyOn(codec, 'decompress');
    expect(() => read(bomb)).toThrow('holds more than the limit of 64 MiB once decompressed');
    expect(decompress).not.toHaveBeenCalled();
    decompress.mockRestore();
  });

  test('whose gzip trailer understates their size are still held to the limit', () => {
    const members = [...Array(5).fill(gzipSync(Buffer.alloc(maxInflatedBytes / 4))), gzipSync(Buffer.alloc(1))];
    expect(() => read(batchAround(Buffer.concat(members), 'gzip'))).toThrow('more than the limit of 64 MiB');
  });
});

describe('an outbox', () => {
  test("cuts batches at the topic's limit and keeps each partition's order across codecs", () => {
    const entry = fc.tuple(fc.nat(2), record, fc.constantFrom('none', 'none', 'none', 'lz4'));
    const property = fc.property(
      fc.array(entry, { maxLength: 60, size: 'max' }),
      fc.integer({ min: 100, max: 3000 }),
      (entries, limit) => {
        const outbox = createOutbox();
        outbox.limitBatches('orders', limit);
        for (const [index, written, compression] of entries) outbox.append('orders', index, written, compression);
        const counted = outbox.byteLength;
        const batches = outbox.take();

        expect(counted).toBeGreaterThanOrEqual(batches.reduce((sum, { bytes }) => sum + bytes.length, 0));
        expect(batches.filter(({ bytes, recordCount }) => bytes.length > limit && recordCount > 1)).toEqual([]);
        for (const index of [0, 1, 2]) {
          const held = batches
            .filter((batch) => batch.partition === index)
            .flatMap((batch) => recordsOf(readOutgoingBatch(batch), 'hex'));
          expect(held.map(({ value }) => value)).toEqual(
            entries.filter(([to]) => to === index).map(([, { value }]) => hex(value)),
          );
        }
        expect([outbox.byteLength, outbox.take()]).toEqual([0, []]);
      },
    );
    fc.assert(property, settings);
  });

  test('builds batches in recycled memory, and leaves alone those that it was not given back', () => {
    const append = fc.tuple(fc.nat(2), fc.nat(300_000), fc.constantFrom('none', 'none', 'none', 'lz4'));
    const transaction = fc.tuple(fc.array(append, { maxLength: 12, size: 'max' }), fc.boolean());
    let reuses = 0;
    const property = fc.property(fc.array(transaction, { minLength: 4, maxLength: 8 }), (transactions) => {
      const outbox = createOutbox();
      const seen = new Set();
      const kept = [];
      let serial = 0;
      const expectToHold = (batches, written) => {
        const held = batches
          .toSorted((a, b) => a.partition - b.partition)
          .flatMap((batch) => {
            const values = [];
            for (const cursor = readOutgoingBatch(batch); cursor.next();) {
              values.push(cursor.bytes.subarray(cursor.valueStart, cursor.valueEnd));
            }
            return values;
          });
        const expected = written.toSorted((a, b) => a.partition - b.partition);
        expect(held.map((value, index) => value.equals(expected[index].value))).toEqual(expected.map(() => true));
      };
      for (const [appends, isRecycled] of transactions) {
        const written = appends.map(([partition, size, compression]) => {
          const value = Buffer.alloc(size, `${serial++},`);
          outbox.append('orders', partition, { key: null, value }, compression);
          return { partition, value };
        });
        const batches = outbox.take();
        expectToHold(batches, written);
        for (const { bytes } of batches.filter(({ bytes }) => bytes.length > 64 * 1024)) {
          if (seen.has(bytes.buffer)) reuses++;
          seen.add(bytes.buffer);
        }
        // Giving the same batches back twice must not lend their memory twice.
        if (isRecycled) outbox.recycle([...batches, ...batches]);
        else kept.push([batches, written]);
      }
      for (const [batches, written] of kept) expectToHold(batches, written);
    });
    fc.assert(property, { ...settings, numRuns: 30 });
    expect(reuses).toBeGreaterThan(0);
  });

  test('never understates the size of a record as a batch', () => {
    fc.assert(
      fc.property(record, (one) => sizeAsBatch(one) >= storedBatch([one]).length),
      settings,
    );
  });

  test('stamps a record with the time of writing unless it has its own, even 0', () => {
    const outbox = createOutbox(() => 1716201000000);
    for (const timestamp of [undefined, 0]) outbox.append('orders', 0, { key: null, value: null, timestamp });
    expect(recordsOf(readOutgoingBatch(outbox.take()[0])).map(({ timestamp }) => timestamp)).toEqual([
      1716201000000, 0,
    ]);
  });
});

test("a key goes to the partition that kafkajs's Java-compatible partitioner picks", () => {
  const plain = kafkajs.Partitioners.DefaultPartitioner();
  const property = fc.property(
    fc.uint8Array({ maxLength: 40, size: 'max' }),
    fc.integer({ min: 1, max: 500 }),
    (bytes, count) => {
      const partitionMetadata = Array.from(
        { length: count },
        (_, partitionId) => ({ partitionId }) as kafkajs.PartitionMetadata,
      );
      const expected = plain({ topic: 'orders', partitionMetadata, message: { key: Buffer.from(bytes), value: null } });
      expect(partitionOfKey(Buffer.from([...bytes, 1, 2, 3]), bytes.length, count)).toBe(expected);
    },
  );
  fc.assert(property, { ...settings, numRuns: 1000 });
});

test('frames come out whole however the stream is cut', () => {
  const sizes = fc.array(fc.oneof(fc.integer({ min: 4, max: 30 }), fc.integer({ min: 4, max: 40_000 })), {
    maxLength: 8,
  });
  const property = fc.property(
    sizes,
    fc.array(fc.constantFrom(1, 2, 3, 7, 500, 70_000), { minLength: 1 }),
    (lengths, cuts) => {
      const frames = lengths.map((length, index) => Buffer.alloc(length, `${index}-frame`));
      const stream = Buffer.concat(
        frames.flatMap((frame) => [Buffer.from([0, 0, frame.length >> 8, frame.length & 0xff]), frame]),
      );
      const received: Buffer[] = [];
      const reader = new FrameReader(Buffer.alloc, (frame) => received.push(frame));
      for (let at = 0, turn = 0; at < stream.length; turn++) {
        const count = stream.copy(reader.nextBuffer(), 0, at, at + (turn < 50 ? cuts[turn % cuts.length] : 9000));
        reader.received(count);
        at += count;
      }
      expect(received.map(String)).toEqual(frames.map(String));
    },
  );
  fc.assert(property, settings);
});
