import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BIGINT, STRING } from '../../src/expressions/data-type.js';
import { KeyIndex } from '../../src/operators/collections/key-index.js';
import { NumberCounts } from '../../src/operators/collections/number-counts.js';
import { PairTable } from '../../src/operators/collections/pair-table.js';
import { TimeQueue } from '../../src/operators/collections/time-queue.js';
import { SlotIndex } from '../../src/operators/grid/slot-index.js';
import { GroupTable } from '../../src/operators/group-table.js';
import { evaluateAll } from '../../src/operators/unrolled.js';
import { keyOf, readKey, valuesOfKey } from '../../src/operators/value-codec.js';
import { ByteReader } from '../../src/support/byte-reader.js';
import { ByteWriter } from '../../src/support/byte-writer.js';

const check = (property) => fc.assert(property, { seed: 7, numRuns: 100 });

/** Numbers things in the order first seen, the plain way. */
function plainIds(items) {
  const ids = new Map();
  return items.map((item) => {
    const key = JSON.stringify(item);
    if (!ids.has(key)) ids.set(key, ids.size);
    return ids.get(key);
  });
}

it('a pair table numbers pairs as a Map of their text does, through growth and clearing', () => {
  const table = new PairTable();
  const pairs = fc.array(fc.tuple(fc.nat(40), fc.nat(40)), { maxLength: 1500, size: 'max' });
  check(
    fc.property(pairs, (items) => {
      table.clear();
      const ids = items.map(([first, second]) => table.idOf(first, second));
      expect(ids).toEqual(plainIds(items));
      expect(ids.map((id) => [table.first(id), table.second(id)])).toEqual(items);
    }),
  );
});

it("a slot index numbers pairs as a Map of their text does, in any disorder, and lists each pane's", () => {
  const index = new SlotIndex();
  const steps = fc.array(fc.tuple(fc.nat(5), fc.nat(60), fc.nat(6)), { maxLength: 800, size: 'max' });
  check(
    fc.property(steps, fc.constantFrom(1, 3, 60), (drawn, disorder) => {
      index.clear();
      const groups = plainIds(drawn.map(([, , group]) => group));
      let newest = index.addPane();
      const pairs = [];
      const slots = drawn.map(([opens, back], step) => {
        if (opens === 0) newest = index.addPane();
        pairs.push([Math.max(0, newest - (back % disorder)), groups[step]]);
        if (step % 5 === 0) index.prepare(Math.max(0, newest - opens), back);
        return index.slotOf(...pairs[step]);
      });
      expect(slots).toEqual(plainIds(pairs));
      const listed = [];
      for (let pane = 0; pane <= newest; pane++) {
        for (let slot = index.lastIn(pane); slot >= 0; slot = index.before(slot))
          listed[slot] = [pane, index.groupOf(slot)];
      }
      expect(slots.map((slot) => listed[slot])).toEqual(pairs);
    }),
  );
});

it('a group table numbers groups as a Map of their text does, and keeps their keys', () => {
  const text = fc.constantFrom(null, '', 'a', 'A', 'null', '东门');
  const group = fc.tuple(text, fc.option(fc.nat(2)), fc.array(text, { maxLength: 1 }));
  check(
    fc.property(fc.array(group, { maxLength: 200, size: 'max' }), (groups) => {
      const table = new GroupTable([STRING, BIGINT, { kind: 'array', element: STRING }]);
      const ids = groups.map((values) => table.idOf(values));
      expect(ids).toEqual(plainIds(groups));
      const keys = new ByteWriter();
      for (const id of ids) table.writeKey(id, keys);
      const input = new ByteReader(keys.take());
      expect(ids.map(() => valuesOfKey(readKey(input)))).toEqual(groups);
    }),
  );
});

it('a key index gives slots as a Map of the keys does', () => {
  const key = fc.array(fc.constantFrom(0, 1, 255), { maxLength: 6 });
  check(
    fc.property(fc.array(key, { maxLength: 600, size: 'max' }), (keys) => {
      const index = new KeyIndex();
      const table = { allocate: () => index.size };
      const slots = keys.map((bytes) => index.slotFor(Buffer.from([9, ...bytes]), 1, bytes.length + 1, table));
      expect(slots).toEqual(plainIds(keys));
      expect(keys.map((bytes) => index.find(Buffer.from(bytes), 0, bytes.length))).toEqual(slots);
      expect(slots.map((entry) => [...index.buffer.subarray(index.startOf(entry), index.endOf(entry))])).toEqual(keys);
      expect(index.find(Buffer.from([2]), 0, 1)).toBe(-1);
    }),
  );
});

it('an unrolled loop evaluates what a loop does', () => {
  check(
    fc.property(fc.array(fc.nat(4)), fc.array(fc.string(), { minLength: 5 }), (indexes, row) => {
      const output = [];
      const operands = indexes.map((index) => ({ evaluate: (values, { now }) => values[index] + now, reads: [index] }));
      evaluateAll(operands)(row, { now: 1 }, output);
      expect(output).toEqual(indexes.map((index) => row[index] + 1));
    }),
  );
});

it('a time queue gives its items in order of time', () => {
  check(
    fc.property(fc.array(fc.integer()), (times) => {
      const queue = new TimeQueue();
      for (const time of times) queue.push(time, time);
      expect(times.map(() => queue.pop())).toEqual(times.toSorted((a, b) => a - b));
      expect(queue.firstTime).toBe(Infinity);
    }),
  );
});

it('every value comes back from its stored form', () => {
  const { value } = fc.letrec((self) => ({
    value: fc.oneof(
      fc.constantFrom(null, true, false),
      fc.maxSafeInteger(),
      fc.double().filter((number) => !Object.is(number, -0)),
      fc.bigInt(),
      fc.string({ unit: 'grapheme', maxLength: 80 }),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.array(self('value'), { maxLength: 3 }),
      fc.array(fc.tuple(fc.string(), fc.integer())).map((entries) => new Map(entries)),
    ),
  }));
  check(fc.property(fc.array(value), (values) => void expect(valuesOfKey(keyOf(values))).toEqual(values)));
});

it('equal values have equal keys', () => {
  const entries = Object.entries({ a: 1, b: 2 });
  expect(keyOf([new Map(entries), 0])).toBe(keyOf([new Map(entries.toReversed()), -0]));
});

it('number counts hold what a Map holds, through growing and shrinking', () => {
  const value = fc.oneof(fc.integer({ min: -300, max: 300 }), fc.constantFrom(-0, 0.1, 2 ** 53, -Infinity, 5e-324));
  const changes = fc.array(fc.tuple(value, fc.constantFrom(1, 1, -1, 2)), { maxLength: 1500, size: 'max' });
  check(
    fc.property(changes, fc.nat(20), (added, left) => {
      const [counts, model] = [new NumberCounts(), new Map()];
      const undone = added.slice(left).map(([number, change]) => [number, -change]);
      const wrong = [...added, ...undone].filter(([number, change]) => {
        const before = model.get(number) ?? 0;
        if (before + change === 0) model.delete(number);
        else model.set(number, before + change);
        return !Object.is(counts.add(number, change), before) || counts.size !== model.size;
      });
      const found = new Map();
      counts.forEach((count, number) => found.set(number, count));
      expect([wrong, found]).toEqual([[], model]);
    }),
  );
});

it('a writer copies from a view just what it copies from bytes, at every length', () => {
  const source = new ByteWriter();
  for (let byte = 0; byte < 500; byte++) source.byte(byte * 7);
  for (let length = 0; length < 450; length++) {
    const [quick, plain] = [new ByteWriter(3), new ByteWriter(3)];
    for (const start of [0, 5]) {
      quick.copy(source.view, start, start + length);
      plain.bytes(source.buffer, start, start + length);
    }
    expect(quick.take().toString('hex')).toBe(plain.take().toString('hex'));
  }
});
