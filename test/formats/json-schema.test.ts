import { expect, test } from 'vitest';
import { describeWith, uniqueName } from '../support/services.js';
import { inferredColumns, register, registryReader, registryWriter } from './registry-harness.js';

describeWith(['registry'], 'JSON Schema', () => {
  test('columns are taken from the schema, through references and alternatives', async () => {
    const money = await register('JSON', {
      type: 'object',
      properties: { amount: { type: 'number', multipleOf: 0.01 } },
    });
    const properties = {
      id: { type: 'integer' },
      at: { oneOf: [{ type: 'null' }, { $ref: '#/definitions/instant' }] },
      price: { $ref: 'money.json' },
      tags: { type: ['array', 'null'], items: { type: 'string' } },
      counts: { type: 'object', additionalProperties: { type: 'integer' } },
      anything: {},
      parent: { $ref: '#' },
    };
    const schema = {
      title: uniqueName('Order'),
      type: 'object',
      properties,
      definitions: { instant: { type: 'string', format: 'date-time' } },
    };
    const { subject, frame } = await register('JSON', schema, {
      references: [{ name: 'money.json', subject: money.subject, version: 1 }],
    });
    const columns = await inferredColumns('json-schema', subject);
    expect(columns).toEqual({
      id: 'BIGINT',
      at: 'TIMESTAMP_LTZ(6)',
      price: 'ROW<`amount` DECIMAL(38, 2)>',
      tags: 'ARRAY<STRING>',
      counts: 'MAP<STRING, BIGINT>',
      anything: 'STRING',
    });
    const { show } = await registryReader('json-schema', columns);
    const json =
      '{"id":9007199254740993,"at":"2024-05-20T10:30:00Z","price":{"amount":19.99},"tags":null,"counts":{},"anything":"1"}';
    expect(await show(frame(json))).toBe(json);
    expect(await show(frame('{"id":'))).toMatch(/^undecodable: /);
    expect(await show(frame())).toMatch(/^undecodable: /);
  });

  test('a time’s unit comes from the name that Kafka Connect gave its type', async () => {
    const made = { type: 'integer', title: 'io.debezium.time.MicroTimestamp' };
    const { frame } = await register('JSON', { type: 'object', properties: { made } });
    const read = async (type: string) =>
      (await registryReader('json-schema', { made: type }, 'Asia/Shanghai')).show(frame('{"made":1716229800000000}'));
    expect(await read('TIMESTAMP_LTZ(3)')).toBe('{"made":"2024-05-20T10:30:00Z"}');
    expect(await read('TIMESTAMP(3)')).toBe('{"made":"2024-05-20T18:30:00"}');
  });

  test('a row is written only if it fits a given schema', async () => {
    const schema = {
      type: 'object',
      properties: { count: { type: 'integer', minimum: 0 }, shop: { type: 'string' } },
      required: ['count'],
    };
    const write = await registryWriter(
      'json-schema',
      { count: 'INT', shop: 'STRING' },
      { schema: JSON.stringify(schema) },
    );
    expect((await write('{"count":1}')).toString('utf8', 5)).toBe('{"count":1}');
    await expect(write('{"count":-1}')).rejects.toMatchObject({
      reason: 'refused-by-sink',
      message: expect.stringContaining('count'),
    });
    await expect(write('{"shop":"a"}')).rejects.toMatchObject({ reason: 'refused-by-sink' });
  });
});
