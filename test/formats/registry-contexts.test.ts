import { expect, test } from 'vitest';
import { createEncoder } from '../../src/formats/formats.js';
import { utc } from '../../src/time/zones.js';
import { columnsOf, contextOf, encoded } from './harness.js';
import { avroRecord, startMockRegistry } from './mock-registry.js';

const mine = avroRecord('Money', { amount: 'long', qty: 'long' });
const swapped = avroRecord('Money', { qty: 'long', amount: 'long' });
const columns = { amount: 'BIGINT', qty: 'BIGINT' };
const subject = ':.eu:orders-value';

test.each([subject, ':.eu:Money'])('an id under %s is looked up in the source’s context', async (owner) => {
  const mock = await startMockRegistry();
  mock.avro(swapped);
  const record = mock.avro(mine, owner)({ amount: 500, qty: 2 });
  expect(await (await mock.open('avro', columns, { subject })).show(record)).toBe('{"amount":500,"qty":2}');
});

test('an id that only another context has is unknown', async () => {
  const mock = await startMockRegistry();
  const record = mock.avro(swapped)({ amount: 500, qty: 2 });
  expect(await (await mock.open('avro', columns, { subject })).show(record)).toMatch(/^unknown-schema: /);
});

test('the topic’s subject goes with an id, for the registry to find its context', async () => {
  const mock = await startMockRegistry();
  await (await mock.open('avro', columns)).show(mock.avro(mine)({ amount: 500, qty: 2 }));
  expect(mock.requests).toEqual(['/schemas/ids/1?subject=orders-value']);
});

test('a reference is in the context of the schema that makes it, in reading and in writing', async () => {
  const mock = await startMockRegistry();
  mock.avro(swapped, 'money');
  mock.avro(mine, ':.eu:money');
  const frame = mock.add(subject, 'AVRO', avroRecord('Order', { price: 'Money' }), [
    { name: 'Money', subject: 'money', version: 1 },
  ]);
  const inferred = await mock.infer('avro', { subject });
  const record = frame([10, 4]);
  expect(await (await mock.open('avro', inferred, { subject })).show(record)).toBe('{"price":{"amount":5,"qty":2}}');

  const target = { columns: columnsOf({ price: 'ROW<amount BIGINT, qty BIGINT>' }), timeZone: utc };
  const encode = await createEncoder({ name: 'avro', options: { subject, schema: 'latest' } }, target, contextOf(mock));
  expect(encoded(encode, [[5, 2]])).toEqual(record);
});

test('keys are in the context of the values', async () => {
  const mock = await startMockRegistry();
  mock.avro(swapped, 'orders-key');
  const key = mock.avro(mine, ':.eu:orders-key')({ amount: 500, qty: 2 });
  const value = mock.avro(mine, subject)({ amount: 0, qty: 0 });
  const { show } = await mock.open('avro', { n: { type: 'INT', metadata: 'key', keyPath: ['qty'] } }, { subject });
  expect(await show({ key, value })).toBe('{"n":2}');
});
