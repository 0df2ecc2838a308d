// The built command line, on a real broker and registry.
import { join } from 'node:path';
import kafkajs from 'kafkajs';
import { expect, test } from 'vitest';
import { connect, newTopic, readRecords, stockKafka } from '../kafka/clients.js';
import { startDaymark } from '../support/cli.js';
import { folderWith, parseJsonLines } from '../support/files.js';
import { describeWith, registryUrl, waitFor } from '../support/services.js';
import { framed, register, startProxy } from './registry-harness.js';

/** Runs a bounded count and sum of `values`. */
async function total(
  values: (topic: string) => Promise<(Buffer | string | null)[]>,
  source: string,
  env = {},
  key?: Buffer,
) {
  const client = await connect();
  const [input, rejected] = [await newTopic(client), await newTopic(client)];
  const producer = stockKafka().producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  await producer.connect();
  await producer.send({ topic: input.topic, messages: (await values(input.topic)).map((value) => ({ key, value })) });
  await producer.disconnect();
  const pipeline = `
    name: ${input.topic}
    sources:
      orders: { connector: kafka, topic: ${input.topic}, stopAt: latest, rejectInto: rejected, eventTime: { column: paid, maxDelay: 1s }, ${source} }
    queries:
      daily:
        from: orders
        window: { type: tumble, size: 1d }
        select: { orders: COUNT(*), units: SUM(units) }
        into: shown
    sinks:
      shown: { connector: print }
      rejected: { connector: kafka, topic: ${rejected.topic} }`;
  const run = startDaymark(['run', join(folderWith({ 'pipeline.yaml': pipeline }), 'pipeline.yaml')], { env });
  return { run, rejected: () => readRecords(client, rejected) };
}

describeWith(['kafka', 'registry'], 'a pipeline on a topic', () => {
  test('counts the good JSON records around a tombstone and a cut-off one, whose bytes are kept', async () => {
    const values = [
      '{"paid":1716201000000,"units":9007199254740992}',
      null,
      '{"paid":17162',
      '{"paid":1716201001000,"units":1}',
    ];
    const { run, rejected } = await total(async () => values, 'columns: { paid: TIMESTAMP_LTZ(3), units: BIGINT }');
    const { code, stdout } = await run.exited;
    expect(code).toBe(0);
    expect(stdout).toContain('"orders":2,"units":9007199254740993}');
    expect(await rejected()).toMatchObject([{ value: values[2] }]);
  });

  test('sums a field of Avro keys beside JSON values', async () => {
    const fields = [
      { name: 'shop', type: 'string' },
      { name: 'count', type: 'int' },
    ];
    const { frame } = await register('AVRO', { type: 'record', name: 'Key', fields });
    const columns = 'columns: { paid: TIMESTAMP_LTZ(3), units: { type: INT, metadata: key, path: count } }';
    const values = async () => ['{"paid":1716201000000}', '{"paid":1716201001000}'];
    const { run } = await total(values, columns, { DAYMARK_REGISTRY_URL: registryUrl() }, frame([2], 'a', [6]));
    expect(parseJsonLines((await run.exited).stdout)).toMatchObject([{ orders: 2, units: 6 }]);
  });

  test('waits for a registry that is down, and then rejects only the record with an unknown id', async () => {
    const proxy = await startProxy();
    await proxy.close();
    const fields = [
      { name: 'paid', type: { type: 'long', logicalType: 'timestamp-millis' } },
      { name: 'units', type: 'int' },
    ];
    const values = async (topic: string) => {
      const { frame } = await register('AVRO', { type: 'record', name: 'Sale', fields }, { subject: `${topic}-value` });
      return [frame([2, 4]), framed(0x7f7f7f7f, [2, 4]), frame([4, 6])];
    };
    const columns = 'format: avro, columns: { paid: TIMESTAMP_LTZ(3), units: INT }';
    const { run, rejected } = await total(values, columns, { DAYMARK_REGISTRY_URL: proxy.url });
    await waitFor(() => run.stderr.includes('cannot be reached'));
    await proxy.reopen();
    const { code, stdout } = await run.exited;
    expect(code).toBe(0);
    expect(parseJsonLines(stdout)).toMatchObject([{ orders: 2, units: 5 }]);
    expect(await rejected()).toMatchObject([{ value: framed(0x7f7f7f7f, [2, 4]).toString() }]);
  });
});
