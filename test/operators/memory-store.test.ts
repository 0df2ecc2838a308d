import { expect, it } from 'vitest';
import { seededRandom } from '../../scripts/chaos/orders.js';
import { MemoryStore } from '../../src/operators/keyed/memory-store.js';
import { ByteWriter } from '../../src/support/byte-writer.js';

/** A key in the middle of a buffer, as callers give it. */
const spanOf = (text: string) => [Buffer.from(`<${text}>`), 1, text.length + 1] as const;

it.each([1, 2, 3])('holds what a Map holds, through growing, deleting and forgetting, with seed %i', (seed) => {
  const random = seededRandom(seed);
  const [store, model] = [new MemoryStore(), new Map<string, number>()];
  const keyNear = (now: number) => String(now - random.below(20_000)).padEnd(random.pick([0, 0, 9, 255]), '.');
  const wrong = [];
  let forgotten = 0;
  for (let now = 0; now < 120_000; now++) {
    const key = keyNear(now);
    if (!Object.is(store.get(...spanOf(key)), model.get(key) ?? NaN)) wrong.push(key);
    if (random.below(10) === 0) {
      store.delete(...spanOf(key));
      model.delete(key);
    } else {
      const time = now + (random.below(200) === 0 ? 1e9 : -random.below(500));
      store.put(...spanOf(key), time);
      model.set(key, time);
    }
    if (now % 997 > 0) continue;
    store.forgetBefore(now - 15_000, random.pick([10, 5000]), (bytes, start, end) => {
      const gone = bytes.toString('utf8', start, end);
      if (!(model.get(gone) < now - 15_000)) wrong.push(gone);
      forgotten += Number(model.delete(gone));
    });
  }
  for (const [key, time] of model) if (store.get(...spanOf(key)) !== time) wrong.push(key);
  expect(wrong).toEqual([]);
  expect(store.size).toBe(model.size);
  expect(store.size).toBeLessThan(20_000);
  expect(forgotten).toBeGreaterThan(50_000);
});

it('gives its memory back once all is forgotten, a bounded number of keys at a time', () => {
  const store = new MemoryStore();
  const empty = store.bytes;
  for (let id = 0; id < 50_000; id++) store.put(...spanOf(String(id)), id);
  store.forgetBefore(Infinity, 10_000);
  expect(50_000 - store.size).toBeGreaterThanOrEqual(10_000);
  expect(50_000 - store.size).toBeLessThan(16_000);
  store.forgetBefore(Infinity, Infinity);
  expect([store.size, store.bytes]).toEqual([0, empty]);
});

it.each([1, 2])('holds values of changing length as a Map does, in bounded room, with seed %i', (seed) => {
  const random = seededRandom(seed);
  const [store, model, value] = [new MemoryStore(true), new Map<string, string>(), new ByteWriter()];
  const read = (key) => (Number.isNaN(store.get(...spanOf(key), value)) ? undefined : value.take().toString());
  const wrong = [];
  for (let step = 0; step < 80_000; step++) {
    const key = String(random.below(3000));
    if (read(key) !== model.get(key)) wrong.push(key);
    if (random.below(5) === 0) {
      store.delete(...spanOf(key));
      model.delete(key);
    } else {
      const text = `${step},`.repeat(random.below(500) === 0 ? 1000 : random.below(20));
      value.utf8(text);
      store.put(...spanOf(key), 0, value);
      model.set(key, text);
    }
  }
  expect([wrong, store.size]).toEqual([[], model.size]);
  expect(store.bytes).toBeLessThan(600_000);
});
