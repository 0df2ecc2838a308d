import avsc from 'avsc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeWith, uniqueName } from '../support/services.js';
import { inferredColumns, register, registryReader, registryWriter } from './registry-harness.js';

const recordOf = (fields: Record<string, unknown>, name = 'Order') => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});
const logical = (type: string, logicalType: string, more = {}) => ({ type, logicalType, ...more });

const exactLong = avsc.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === 'bigint',
  compare: (a: bigint, b: bigint) => Number(a - b),
});

/** The reference implementation, with longs as bigints. */
function avroType(schema: object) {
  const typeHook = (part: unknown) =>
    part === 'long' || (part as { type?: string }).type === 'long' ? exactLong : undefined;
  return avsc.Type.forSchema(schema as avsc.Schema, { typeHook });
}

async function registerAvro(schema: object, subject?: string) {
  const registered = await register('AVRO', schema, { subject });
  const type = avroType(schema);
  return { ...registered, write: (value: object) => registered.frame(type.toBuffer(value)) };
}

describeWith(['registry'], 'Avro', () => {
  test('every long is exact, read and written, and is passed over where it is not wanted', async () => {
    const schema = recordOf({ unused: 'long', id: 'long' });
    const { write } = await registerAvro(schema);
    const { show } = await registryReader('avro', { id: 'BIGINT' });
    const encode = await registryWriter('avro', { unused: 'BIGINT', id: 'BIGINT' }, { schema: JSON.stringify(schema) });
    const nearPower = fc.tuple(fc.bigInt(0n, 62n), fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n));
    const long = fc.oneof(
      fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
      nearPower.map(([bits, step, sign]) => sign * 2n ** bits + step),
    );
    const property = fc.asyncProperty(long, async (id) => {
      const record = write({ unused: id, id });
      expect(await show(record)).toBe(`{"id":${id}}`);
      expect((await encode(`{"unused":${id},"id":${id}}`)).subarray(5)).toEqual(record.subarray(5));
    });
    await fc.assert(property, { seed: 1, numRuns: 300, examples: [[1716201000123456789n], [-4503599627370497n]] });
  });

  test('a time takes its unit from the schema, and a local one is read in the source’s zone', async () => {
    const { write } = await registerAvro(
      recordOf({ a: logical('long', 'timestamp-millis'), b: logical('long', 'local-timestamp-micros'), c: 'long' }),
    );
    const record = write({ a: 1716201000000n, b: 1716229800000000n, c: 1716201000n });
    const read = async (type: string) =>
      JSON.parse(
        (await (
          await registryReader('avro', { a: type, b: type, c: { type, epoch: 'seconds' } }, 'Asia/Shanghai')
        ).show(record))!,
      );
    expect(Object.values(await read('TIMESTAMP_LTZ(3)'))).toEqual(Array(3).fill('2024-05-20T10:30:00Z'));
    expect(Object.values(await read('TIMESTAMP(3)'))).toEqual(Array(3).fill('2024-05-20T18:30:00'));
    expect(await read('BIGINT')).toEqual({ a: 1716201000000, b: 1716229800000000, c: 1716201000 });
    expect(await read('STRING')).toEqual({ a: '2024-05-20T10:30:00Z', b: '2024-05-20T18:30:00', c: '1716201000' });
  });

  test('a decimal is two’s complement, and is rescaled to its column or refused', async () => {
    const { write } = await registerAvro(recordOf({ d: logical('bytes', 'decimal', { precision: 9, scale: 2 }) }));
    const read = async (type: string, hex: string) =>
      (await registryReader('avro', { d: type })).show(write({ d: Buffer.from(hex, 'hex') }));
    expect(await read('DECIMAL(9, 2)', '07cf')).toBe('{"d":19.99}');
    expect(await read('DECIMAL(9, 2)', 'f831')).toBe('{"d":-19.99}');
    expect(await read('DECIMAL(9, 4)', 'fffffffffffffff831')).toBe('{"d":-19.9900}');
    expect(await read('DOUBLE', '07cf')).toBe('{"d":19.99}');
    expect(await read('DECIMAL(3, 2)', '07cf')).toMatch(/^wrong-type: .*"19.99"/);
    expect(await read('INT', '07cf')).toMatch(/^wrong-type: .*fraction/);
  });

  test('a union gives its value whatever the other branches are', async () => {
    const { frame } = await register('AVRO', recordOf({ a: ['null', 'long'], b: ['null', 'long', 'double'] }));
    const { show } = await registryReader('avro', { a: 'BIGINT', b: 'BIGINT' });
    expect(await show(frame([2, 10, 2, 10]))).toBe('{"a":5,"b":5}');
    expect(await show(frame([0, 4], new Uint8Array(Float64Array.of(5).buffer)))).toBe('{"a":null,"b":5}');
  });

  const rich = recordOf({
    flag: 'boolean',
    state: { type: 'enum', name: 'State', symbols: ['NEW', 'PAID'] },
    hash: { type: 'fixed', name: 'Hash', size: 2 },
    ratio: 'float',
    day: logical('int', 'date'),
    clock: logical('long', 'time-micros'),
    lines: { type: 'array', items: recordOf({ sku: 'string', count: 'int' }, 'Line') },
    labels: { type: 'map', values: 'string' },
    best: ['null', 'Line'],
    parent: ['null', 'Order'],
    last: 'int',
  });
  const line = { sku: '东门', count: -2 };
  const order = {
    flag: true,
    state: 'PAID',
    hash: Buffer.from([0, 255]),
    ratio: 0.1,
    day: -1,
    clock: 1_500_999n,
    lines: [line],
    labels: { a: 'x', b: 'y' },
    best: line,
    parent: null,
    last: 7,
  };

  test('columns are taken from the schema, without a field that contains itself', async () => {
    const { write, subject } = await registerAvro(rich);
    const columns = await inferredColumns('avro', subject);
    expect(columns).toMatchObject({ state: 'STRING', day: 'DATE', lines: 'ARRAY<ROW<`sku` STRING, `count` INT>>' });
    const { show } = await registryReader('avro', columns);
    const expected = { ...order, hash: 'AP8=', day: '1969-12-31', clock: '00:00:01.5', parent: undefined };
    expect(JSON.parse((await show(write({ ...order, parent: order })))!)).toEqual(expected);
  });

  test('paths lead into records and maps, and other fields are passed over', async () => {
    const { write } = await registerAvro(rich);
    const { show } = await registryReader('avro', {
      sku: { type: 'STRING', path: 'parent.best.sku' },
      label: { type: 'STRING', path: 'labels.b' },
      labels: 'MAP<STRING, STRING>',
      last: 'BIGINT',
    });
    expect(await show(write({ ...order, parent: order }))).toBe(
      '{"sku":"东门","label":"y","labels":{"a":"x","b":"y"},"last":7}',
    );
    expect(await show(write({ ...order, labels: {} }))).toBe('{"sku":null,"label":null,"labels":{},"last":7}');
  });

  test('a record that is cut off, too long or damaged is a bad record and nothing worse', async () => {
    const { write, subject } = await registerAvro(rich);
    const record = write({ ...order, parent: order });
    const { show } = await registryReader('avro', await inferredColumns('avro', subject));
    for (let length = 1; length < record.length; length++)
      expect(await show(record.subarray(0, length))).toMatch(/^undecodable: /);
    expect(await show(Buffer.concat([record, Buffer.of(0)]))).toMatch(/^undecodable: .*left over/);
    const property = fc.asyncProperty(
      fc.integer({ min: 5, max: record.length - 1 }),
      fc.uint8Array(),
      async (at, noise) => {
        const damaged = Buffer.from(record);
        damaged.set(noise.subarray(0, record.length - at), at);
        expect(await show(damaged)).toMatch(/^(\{|undecodable: |wrong-type: )/);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  test('endless nesting and endless items of no size are refused', async () => {
    const { frame } = await register(
      'AVRO',
      recordOf({ next: ['null', 'Order'], nulls: { type: 'array', items: 'null' } }),
    );
    const { show } = await registryReader('avro', { nulls: 'ARRAY<INT>' });
    expect(await show(frame(Buffer.alloc(100_000, 2)))).toMatch(/^too-large: /);
    expect(await show(frame([0, 0xfe, 0xff, 0xff, 0xff, 0x7f, 0]))).toMatch(/^undecodable: /);
    expect(await show(frame([0, 3, 0, 0]))).toBe('{"nulls":[null,null]}');
  });

  test('several versions share a topic, also with a renamed field', async () => {
    const subject = uniqueName('formats-test');
    const first = await registerAvro(recordOf({ amount: 'int' }), subject);
    const fields = [
      { name: 'shop', type: 'string', default: '' },
      { name: 'total', type: 'long', aliases: ['amount'] },
    ];
    const second = await registerAvro({ type: 'record', name: 'Order', fields }, subject);
    const { show } = await registryReader('avro', { amount: 'BIGINT', shop: 'STRING' });
    expect(await show(second.write({ shop: 'a', total: 2n }))).toBe('{"amount":2,"shop":"a"}');
    expect(await show(first.write({ amount: 1 }))).toBe('{"amount":1,"shop":null}');
  });

  test('a schema may refer to another subject’s', async () => {
    const money = await register('AVRO', { ...recordOf({ cents: 'long' }, 'Money'), namespace: 'shop' });
    const references = [{ name: 'shop.Money', subject: money.subject, version: 1 }];
    const { frame, subject } = await register('AVRO', recordOf({ price: 'shop.Money' }, uniqueName('Order')), {
      references,
    });
    const { show } = await registryReader('avro', await inferredColumns('avro', subject));
    expect(await show(frame([10]))).toBe('{"price":{"cents":5}}');
  });

  test('rows are written to a given schema, with its defaults and the sink’s zone', async () => {
    const schema = recordOf({
      at: logical('long', 'local-timestamp-micros'),
      state: { type: 'enum', name: 'State', symbols: ['NEW', 'PAID'] },
      total: logical('fixed', 'decimal', { name: 'Total', size: 3, precision: 6, scale: 2 }),
      count: ['string', 'int'],
    });
    schema.fields.push({ name: 'tags', type: { type: 'array', items: 'string' }, default: ['x'] } as never);
    const { subject, id } = await register('AVRO', schema);
    const columns = { count: 'INT', total: 'DECIMAL(9, 1)', state: 'STRING', at: 'TIMESTAMP_LTZ(3)' };
    const write = await registryWriter('avro', columns, { subject, schema: 'latest' });
    const row = { at: 1716201000000, state: 'PAID', total: -0.1, count: 3 };
    const record = await write(JSON.stringify(row));
    expect(record.readInt32BE(1)).toBe(id);
    expect({ ...avroType(schema).fromBuffer(record.subarray(5)) }).toEqual({
      at: 1716229800000000n,
      state: 'PAID',
      total: Buffer.from('fffff6', 'hex'),
      count: 3,
      tags: ['x'],
    });
    for (const change of [{ state: 'LOST' }, { total: 10000 }, { count: null }]) {
      const refusal = { reason: 'refused-by-sink', message: expect.stringContaining(`"${Object.keys(change)}"`) };
      await expect(write(JSON.stringify({ ...row, ...change }))).rejects.toMatchObject(refusal);
    }
  });

  test.each([
    [{ total: 'INT', totl: 'INT' }, /no field for column "totl"; did you mean "total"/],
    [{ total: 'BOOLEAN' }, /"total" is BOOLEAN, but the schema's field is INT/],
    [{}, /"total" has no default/],
  ])('the columns %j are refused at the start for a schema that they do not suit', async (columns, message) => {
    await expect(
      registryWriter('avro', columns, { schema: JSON.stringify(recordOf({ total: 'int' })) }),
    ).rejects.toThrow(message);
  });

  test('Debezium’s inserts are read with their logical types, and other changes are bad records', async () => {
    const named = (type: string, name: string) => ({ type, 'connect.name': `io.debezium.time.${name}` });
    const anyScale = {
      ...recordOf({ scale: 'int', value: 'bytes' }, 'VariableScaleDecimal'),
      namespace: 'io.debezium.data',
    };
    const value = recordOf(
      { made: named('long', 'MicroTimestamp'), paid: named('string', 'ZonedTimestamp'), total: anyScale },
      'Value',
    );
    const { write, subject } = await registerAvro(
      recordOf({ before: ['null', value], after: ['null', 'Value'], op: 'string' }, 'Envelope'),
    );
    const columns = await inferredColumns('debezium-avro', subject);
    expect(columns).toEqual({ made: 'TIMESTAMP(6)', paid: 'TIMESTAMP_LTZ(6)', total: 'DECIMAL(38, 9)' });
    const { show } = await registryReader('debezium-avro', { ...columns, total: 'DECIMAL(9, 2)' });
    const row = { made: 1716229800000001n, paid: '2024-05-20T10:30:00Z', total: { scale: 1, value: Buffer.of(0xff) } };
    expect(await show(write({ before: null, after: row, op: 'c' }))).toBe(
      '{"made":"2024-05-20T18:30:00.000001","paid":"2024-05-20T10:30:00Z","total":-0.10}',
    );
    expect(await show(write({ before: row, after: row, op: 'u' }))).toMatch(/^not-an-insert: .*an update/);
    expect(await show(write({ before: row, after: null, op: 'd' }))).toMatch(/^not-an-insert: .*a delete/);
    expect(await show(write({ before: null, after: null, op: 'c' }))).toMatch(/^undecodable: /);
  });
});
