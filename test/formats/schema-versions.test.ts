import avsc from 'avsc';
import { describe, expect, test } from 'vitest';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { avroRecord, startMockRegistry } from './mock-registry.js';

const order = (fields: Record<string, unknown>) => avroRecord('Order', fields);

describe('Avro', () => {
  test('an older record is read as the reference implementation resolves it', async () => {
    const mock = await startMockRegistry();
    const older = order({
      amt: 'int',
      shop: avroRecord('Shop', { town: 'string' }),
      lines: { type: 'array', items: avroRecord('Line', { n: 'int' }) },
    });
    const newer = order({
      amount: { of: 'long', aliases: ['amt'] },
      store: {
        of: avroRecord('Store', { city: { of: 'string', aliases: ['town'] } }, { aliases: ['Shop'] }),
        aliases: ['shop'],
      },
      lines: {
        type: 'array',
        items: avroRecord('Line', { units: { of: 'int', aliases: ['n'] }, rate: { of: 'double', default: 1.5 } }),
      },
      currency: { of: ['string', 'null'], default: 'EUR' },
      limits: { of: avroRecord('Limits', { tags: { type: 'array', items: 'string' } }), default: { tags: ['a'] } },
    });
    const record = mock.avro(older)({ amt: 100, shop: { town: 'Graz' }, lines: [{ n: 2 }] });
    mock.avro(newer);
    const [writer, reader] = [older, newer].map((schema) => avsc.Type.forSchema(schema as avsc.Schema));
    const { show, end, warnings } = await mock.open('avro', await mock.infer('avro'));
    expect(await show(record)).toBe(
      JSON.stringify(reader.fromBuffer(record.subarray(5), reader.createResolver(writer))),
    );
    end();
    expect(warnings).toEqual([]);

    const declared = await mock.open('avro', {
      city: { type: 'STRING', path: 'store.city' },
      tags: { type: 'ARRAY<STRING>', path: 'limits.tags' },
    });
    expect(await declared.show(record)).toBe('{"city":"Graz","tags":["a"]}');
  });

  test.each(['amt', 'amount', 'total'])(
    'a field renamed twice fills the column %s from every version',
    async (name) => {
      const mock = await startMockRegistry();
      const records = [
        mock.avro(order({ amt: 'long' }))({ amt: 1 }),
        mock.avro(order({ amount: { of: 'long', aliases: ['amt'] } }))({ amount: 2 }),
        mock.avro(order({ total: { of: 'long', aliases: ['amount'] } }))({ total: 3 }),
      ];
      const { row } = await mock.open('avro', { [name]: 'BIGINT' });
      expect([await row(records[0]), await row(records[1]), await row(records[2])]).toEqual([[1], [2], [3]]);
    },
  );

  test('a name that passes to a new field does not count the old field twice', async () => {
    const mock = await startMockRegistry();
    const records = [
      mock.avro(order({ amount: 'long' }))({ amount: 7 }),
      mock.avro(order({ gross: { of: 'long', aliases: ['amount'] } }))({ gross: 7 }),
    ];
    mock.avro(order({ gross: { of: 'long', aliases: ['amount'] }, amount: { of: 'long', default: 0 } }));
    const { show } = await mock.open('avro', await mock.infer('avro'));
    for (const record of records) expect(await show(record)).toBe('{"gross":7,"amount":0}');
  });

  test('defaults keep their logical types and all their digits', async () => {
    const mock = await startMockRegistry();
    const record = mock.avro(order({}))({});
    const newer = order({
      id: { of: 'long', default: 'large' },
      price: { of: { type: 'bytes', logicalType: 'decimal', precision: 5, scale: 2 }, default: '\u0007\u00cf' },
      at: { of: { type: 'long', logicalType: 'local-timestamp-millis' }, default: 1716235200000 },
    });
    mock.add('orders-value', 'AVRO', JSON.stringify(newer).replace('"large"', '9007199254740993'));
    const { show } = await mock.open('avro', { id: 'BIGINT', price: 'DECIMAL(5, 2)', at: 'TIMESTAMP_LTZ(3)' });
    expect(await show(record)).toBe('{"id":9007199254740993,"price":19.99,"at":"2024-05-20T12:00:00Z"}');
    expect(await (await mock.open('avro', { price: 'INT' })).show(record)).toMatch(
      /^undecodable: .*"price", whose default does not fit/,
    );
  });

  test('a field with no default is NULL with a warning, and another record’s default is not taken', async () => {
    const mock = await startMockRegistry();
    const record = mock.avro(order({ amt: 'long' }))({ amt: 1 });
    mock.avro(order({ amount: 'long' }));
    mock.avro(avroRecord('Refund', { fee: { of: 'long', default: 9 } }));
    const { show, warnings } = await mock.open('avro', { amount: 'BIGINT', fee: 'BIGINT' });
    expect([await show(record), await show(record)]).toEqual(Array(2).fill('{"amount":null,"fee":null}'));
    expect(warnings).toEqual([expect.stringMatching(/in schema 1, Order has no field "amount"/)]);
  });

  test('one record of a union is resolved although another has the new name', async () => {
    const mock = await startMockRegistry();
    const refund = avroRecord('Refund', { amount: 'long' });
    const record = mock.add('orders-value', 'AVRO', [order({ amt: 'long' }), refund])([0, 10]);
    mock.add('orders-value', 'AVRO', [order({ amount: { of: 'long', aliases: ['amt'] } }), refund]);
    expect(await (await mock.open('avro', { amount: 'BIGINT' })).show(record)).toBe('{"amount":5}');
  });

  test('change events are resolved too', async () => {
    const mock = await startMockRegistry();
    const envelope = (fields: Record<string, unknown>) =>
      avroRecord('Envelope', { before: ['null', avroRecord('Value', fields)], after: ['null', 'Value'], op: 'string' });
    const record = mock.avro(envelope({ amt: 'long' }))({ before: null, after: { amt: 4 }, op: 'c' });
    mock.avro(envelope({ amount: { of: 'long', aliases: ['amt'] }, units: { of: 'int', default: 1 } }));
    const { show } = await mock.open('debezium-avro', { amount: 'BIGINT', units: 'INT' });
    expect(await show(record)).toBe('{"amount":4,"units":1}');
  });

  test('a source may give the reader’s schema itself', async () => {
    const mock = await startMockRegistry();
    const record = mock.avro(order({ amt: 'long' }))({ amt: 4 });
    const options = { schema: JSON.stringify(order({ amount: { of: 'long', aliases: ['amt'] } })) };
    expect(await (await mock.open('avro', await mock.infer('avro', options), options)).show(record)).toBe(
      '{"amount":4}',
    );
    await expect(mock.open('avro', {}, { schema: '{' })).rejects.toThrow(
      /`schema` cannot be used: it is not valid JSON/,
    );
  });

  test('a login that may not read subjects goes on, with a warning where it matters', async () => {
    const mock = await startMockRegistry({ refusesSubjects: true });
    const [older, newer] = [
      mock.avro(order({ amt: 'long' })),
      mock.avro(order({ amount: { of: 'long', aliases: ['amt'] } })),
    ];
    const { show, warnings } = await mock.open('avro', { amount: 'BIGINT' });
    expect([await show(newer({ amount: 5 })), [...warnings]]).toEqual(['{"amount":5}', []]);
    expect(await show(older({ amt: 5 }))).toBe('{"amount":null}');
    expect(warnings).toEqual([expect.stringMatching(/"orders-value" cannot be read.*403/)]);
  });
});

describe('Protobuf', () => {
  test.each([
    ['amt', 'shop.town'],
    ['amount', 'store.city'],
  ])('renamed fields are found by their numbers for %s and %s', async (amount, city) => {
    const mock = await startMockRegistry();
    const older = mock.protobuf('message Order { int32 amt = 1; Shop shop = 2; } message Shop { string town = 1; }');
    const newer = mock.protobuf(
      'message Order { int64 amount = 1; Shop store = 2; } message Shop { string city = 1; }',
    );
    const { row, end, warnings } = await mock.open('protobuf', {
      [amount]: 'BIGINT',
      place: { type: 'STRING', path: city },
    });
    expect(await row(older({ amt: 1, shop: { town: 'Graz' } }))).toEqual([1, 'Graz']);
    expect(await row(newer({ amount: 2, store: { city: 'Linz' } }))).toEqual([2, 'Linz']);
    end();
    expect(warnings).toEqual([]);
  });

  test('fields that were numbered anew are matched by name, with a warning', async () => {
    const mock = await startMockRegistry();
    const record = mock.protobuf('message Order { int32 fee = 1; int32 amount = 2; int32 units = 3; }')({
      fee: 1,
      amount: 2,
      units: 3,
    });
    mock.protobuf('message Order { int32 amount = 1; int32 tax = 2; string note = 3; }');
    const { show, warnings } = await mock.open('protobuf', await mock.infer('protobuf'));
    expect(await show(record)).toBe('{"amount":2,"tax":null,"note":null}');
    expect(warnings[0]).toMatch(/number 1 of Order is "fee", and in another version it is "amount"/);
  });
});

describe('no field is left out without a word', () => {
  test('a union of unlike types is a STRING, with parts as JSON', async () => {
    const mock = await startMockRegistry();
    const at = { type: 'long', logicalType: 'timestamp-millis' };
    const write = mock.avro(
      order({
        tags: ['null', 'string', { type: 'array', items: 'string' }],
        extra: ['long', avroRecord('Seen', { at })],
      }),
    );
    const columns = await mock.infer('avro');
    expect(columns).toEqual({ tags: 'STRING', extra: 'STRING' });
    const { row } = await mock.open('avro', columns);
    expect(await row(write({ tags: 'a', extra: 5 }))).toEqual(['a', '5']);
    expect(await row(write({ tags: ['a', 'b'], extra: { at: 0 } }))).toEqual([
      '["a","b"]',
      '{"at":"1970-01-01T00:00:00Z"}',
    ]);
  });

  test('so is a property on which a JSON Schema’s alternatives differ', async () => {
    const mock = await startMockRegistry();
    const oneOf = ['string', 'array'].map((type) => ({ properties: { tags: { type } } }));
    mock.add('orders-value', 'JSON', { oneOf });
    expect(await mock.infer('json-schema')).toEqual({ tags: 'STRING' });
  });

  test('a message or a repeated field goes into a STRING as JSON', async () => {
    const mock = await startMockRegistry();
    const write = mock.protobuf(
      'message Order { repeated int32 ids = 1; Shop shop = 2; } message Shop { string town = 1; }',
    );
    const { row } = await mock.open('protobuf', { ids: 'STRING', shop: 'STRING' });
    expect(await row(write({ ids: [1, 2], shop: { town: 'Graz' } }))).toEqual(['[1,2]', '{"town":"Graz"}']);
  });

  test.each([
    ['avro', 'AVRO', order({ id: 'int', shop: avroRecord('Shop', { town: 'string', last: ['null', 'Order'] }) })],
    [
      'protobuf',
      'PROTOBUF',
      'syntax = "proto3"; message Order { int32 id = 1; Shop shop = 2; } message Shop { string town = 1; Order last = 2; }',
    ],
    ['json-schema', 'JSON', { properties: { id: {}, shop: { properties: { town: {}, last: { $ref: '#' } } } } }],
  ])('in %s, a field that contains itself is named in a warning', async (format, type, schema) => {
    const mock = await startMockRegistry();
    mock.add('orders-value', type, schema);
    const pipeline = `
      name: copy
      sources: { orders: { connector: kafka, topic: orders, format: ${format} } }
      queries: { all: { from: orders, into: shown } }
      sinks: { shown: { connector: print } }`;
    const { warnings } = await compilePipeline(pipeline, 'copy.yaml', mock);
    expect(warnings).toMatchObject([{ message: expect.stringMatching(/"shop.last" .* is left out/) }]);
  });
});
