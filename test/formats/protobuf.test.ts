import protobufjs from 'protobufjs';
import descriptor from 'protobufjs/ext/descriptor/index.js';
import { expect, test } from 'vitest';
import { typeName } from '../../src/expressions/type-name.js';
import { protobuf } from '../../src/formats/protobuf/language.js';
import type { Row } from '../../src/expressions/value.js';
import { fieldColumnsOf } from '../../src/formats/rows/column.js';
import type { RecordView } from '../../src/formats/record.js';
import { utc } from '../../src/time/zones.js';
import { describeWith, uniqueName } from '../support/services.js';
import { contextOf, encoded, readerOf, rowOf, sourceOf } from './harness.js';
import { inferredColumns, register, registryReader, registryWriter } from './registry-harness.js';

function messageType(text: string, name: string) {
  const root = new protobufjs.Root();
  for (const file of ['timestamp', 'wrappers'])
    root.addJSON(protobufjs.common.get(`google/protobuf/${file}.proto`)!.nested!);
  return protobufjs.parse(text, root, { keepCase: true }).root.resolveAll().lookupType(name);
}

const bytesOf = (text: string, name: string, value: object) =>
  messageType(text, name).encode(messageType(text, name).fromObject(value)).finish();

const orders = `
  syntax = "proto3";
  package shop;
  import "google/protobuf/timestamp.proto";
  import "google/protobuf/wrappers.proto";
  enum State { NEW = 0; PAID = 1; }
  message Order {
    int64 order_id = 1;
    uint64 hash = 2;
    State state = 3;
    optional sint32 discount = 4;
    google.protobuf.Timestamp paid_at = 5;
    google.protobuf.Int64Value tip = 6;
    repeated int32 sizes = 7;
    map<int64, string> notes = 8;
    Refund.Line line = 9;
    oneof payment { string card = 10; bytes voucher = 11; }
    Order parent = 12;
  }
  message Refund {
    message Line { string reason = 1; }
    int32 code = 1;
    string reason = 2;
  }`;

const order = {
  order_id: '-9007199254740993',
  hash: '18446744073709551615',
  state: 'PAID',
  discount: 0,
  paid_at: { seconds: 1716201000, nanos: 123456789 },
  tip: { value: 0 },
  sizes: [1, -2],
  notes: { '9007199254740993': 'é' },
  line: { reason: 'x' },
  card: '',
};
const orderJson =
  '{"order_id":-9007199254740993,"hash":18446744073709551615,"state":"PAID","discount":0,' +
  '"paid_at":"2024-05-20T10:30:00.123456789Z","tip":0,"sizes":[1,-2],"notes":{"9007199254740993":"é"},' +
  '"line":{"reason":"x"},"card":"","voucher":null}';

describeWith(['registry'], 'Protobuf', () => {
  test('columns are taken from the first message, and hold its values exactly', async () => {
    const { frame, subject } = await register('PROTOBUF', orders);
    const { show } = await registryReader('protobuf', await inferredColumns('protobuf', subject));
    expect(await show(frame([0], bytesOf(orders, 'Order', order)))).toBe(orderJson);
  });

  test('an absent field is its default, unless the schema tracks its presence', async () => {
    const { frame, subject } = await register('PROTOBUF', orders);
    const { show } = await registryReader('protobuf', await inferredColumns('protobuf', subject));
    const absent = { discount: null, paid_at: null, tip: null, line: null, card: null, voucher: null };
    expect(JSON.parse((await show(frame([0])))!)).toEqual({
      order_id: 0,
      hash: 0,
      state: 'NEW',
      sizes: [],
      notes: {},
      ...absent,
    });
  });

  test('message indexes choose a later or a nested message', async () => {
    const { frame } = await register('PROTOBUF', orders);
    const { show } = await registryReader('protobuf', {
      reason: 'STRING',
      inner: { type: 'STRING', path: 'line.reason' },
    });
    expect(await show(frame([2, 2], bytesOf(orders, 'Refund', { code: 1, reason: 'second' })))).toBe(
      '{"reason":"second","inner":null}',
    );
    expect(await show(frame([4, 2, 0], bytesOf(orders, 'Line', { reason: 'nested' })))).toBe(
      '{"reason":"nested","inner":null}',
    );
    expect(await show(frame([2, 0], bytesOf(orders, 'Order', order)))).toBe('{"reason":null,"inner":"x"}');
    expect(await show(frame([2, 4]))).toMatch(/^undecodable: .*message indexes/);
  });

  test('a message that is cut off, not UTF-8 or endlessly nested is a bad record', async () => {
    const { frame } = await register('PROTOBUF', orders);
    const { show } = await registryReader('protobuf', { card: 'STRING' });
    expect(await show(frame([0], bytesOf(orders, 'Order', { card: 'visa' }).subarray(0, -1)))).toMatch(
      /^undecodable: .*ends too soon/,
    );
    expect(await show(frame([0, 0x52, 1, 0xff]))).toMatch(/^undecodable: .*UTF-8/);
    expect(await show(frame([0], Buffer.alloc(200_000, 0x62)))).toMatch(/^(undecodable|too-large): /);
  });

  test('a schema may import another subject’s', async () => {
    const money = await register('PROTOBUF', 'syntax = "proto3"; package common; message Money { int64 cents = 1; }');
    const text = `syntax = "proto3"; import "money.proto"; message ${uniqueName('Sale')} { common.Money price = 1; }`;
    const { frame, subject } = await register('PROTOBUF', text, {
      references: [{ name: 'money.proto', subject: money.subject, version: 1 }],
    });
    const { show } = await registryReader('protobuf', await inferredColumns('protobuf', subject));
    expect(await show(frame([0, 0x0a, 2, 0x08, 5]))).toBe('{"price":{"cents":5}}');
  });

  test('rows are written to a given schema as the reference encoder writes them', async () => {
    const { subject } = await register('PROTOBUF', orders);
    const write = await registryWriter('protobuf', await inferredColumns('protobuf', subject), {
      subject,
      schema: 'latest',
    });
    expect((await write(orderJson)).subarray(5)).toEqual(
      Buffer.concat([Buffer.of(0), bytesOf(orders, 'Order', order)]),
    );
    for (const row of ['{"hash":-1}', '{"state":"LOST"}', '{"sizes":[null]}']) {
      await expect(write(row)).rejects.toMatchObject({ reason: 'refused-by-sink' });
    }
  });
});

test('Google’s dates and times and Confluent’s decimals are single values', async () => {
  const text = `syntax = "proto3";
    import "google/type/date.proto"; import "google/type/timeofday.proto"; import "confluent/type/decimal.proto";
    import "confluent/meta.proto";
    message Sale { google.type.Date day = 1; google.type.TimeOfDay clock = 2;
      confluent.type.Decimal total = 3 [(confluent.field_meta) = { params: [{ key: "scale", value: "2" }] }]; }`;
  const schema = { type: 'PROTOBUF', text, references: [] } as const;
  const columns = { day: 'DATE', clock: 'TIME(3)', total: 'DECIMAL(9, 2)' };
  const source = sourceOf(columns);
  const json = '{"day":"2024-02-29","clock":"01:02:03.004","total":-19.99}';
  const body = encoded(
    await protobuf.encoderOf(schema, { columns: source.columns, timeZone: utc }),
    await rowOf(columns, json),
  );
  expect(body.toString('hex')).toBe(
    '00' + '0a0708e80f1002181d' + '120b080110021803208092f401' + '1a080a02f83110091802',
  );
  const decoder = protobuf.decoderOf(schema, fieldColumnsOf(source));
  const decode = (record: RecordView, row: Row) =>
    decoder.decodeRange(record.bytes, record.valueStart, record.valueEnd, row);
  expect(await (await readerOf(source, contextOf(), { ...decoder, decode })).show(body)).toBe(json);
});

test('a schema that was registered as a compiled descriptor is understood', () => {
  const field = (name: string, number: number, type: number, more = {}) => ({ name, number, type, label: 1, ...more });
  const entry = { name: 'CountsEntry', field: [field('key', 1, 9), field('value', 2, 5)], options: { mapEntry: true } };
  const fields = [
    field('id', 1, 3),
    field('at', 2, 11, { typeName: '.google.protobuf.Timestamp' }),
    field('counts', 3, 11, { label: 3, typeName: '.shop.Sale.CountsEntry' }),
  ];
  const file = {
    package: 'shop',
    syntax: 'proto3',
    dependency: ['google/protobuf/timestamp.proto'],
    messageType: [{ name: 'Sale', field: fields, nestedType: [entry] }],
  };
  const text = Buffer.from(descriptor.FileDescriptorProto.encode(file).finish()).toString('base64');
  const columns = protobuf.columnsOf({ type: 'PROTOBUF', text, references: [] });
  expect(columns.map(({ name, type }) => `${name} ${typeName(type)}`)).toEqual([
    'id BIGINT',
    'at TIMESTAMP_LTZ(9)',
    'counts MAP<STRING, INT>',
  ]);
});
