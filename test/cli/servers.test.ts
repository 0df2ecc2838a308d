import avro from 'avsc';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createOutbox } from '../../src/kafka/outbox.js';
import { edited } from '../config/pipeline-text.js';
import { batchesOf, commitBatches, connect, newTopic, readValues } from '../kafka/clients.js';
import { newDatabase } from '../mysql/database.js';
import { runDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { describeWith, mysqlUrl, registryUrl, uniqueName } from '../support/services.js';

const sale = (amount: unknown) => JSON.stringify({ shop: 'a', amount, placed: '2025-06-01T12:00:00Z' });
const validate = (pipeline: string) =>
  runDaymark(['validate', '--connect', 'p.yaml'], { cwd: folderWith({ 'p.yaml': pipeline }) });

describeWith(['kafka', 'mysql'], 'validate --connect', () => {
  async function setUp(values: string[], statements: string[] = []) {
    const client = await connect();
    const partition = await newTopic(client, 2);
    await commitBatches(client, batchesOf(partition, values));
    await readValues(client, partition);
    const database = await newDatabase(mysqlUrl(), statements);
    const name = uniqueName('connect-test');
    const pipeline = edited(
      ['revenue', name],
      ['topic: orders', `topic: ${partition.topic}`],
      ['kafka, topic: totals', `mysql, url: "${database.url}", table: totals`],
    );
    return { client, database, name, pipeline, topic: partition.topic };
  }

  it('tries real records, and creates and commits nothing', async () => {
    const { client, database, name, pipeline } = await setUp([sale(1.5), sale('x'), sale(2)]);
    const { code, stdout, stderr } = await validate(pipeline);
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(
      /source orders: 2 partitions; read 3 records[^]*warn trial: 1 of 3 [^]*1 record set aside as wrong-type[^]*"total":3.50/,
    );
    expect((await client.admin.listTopics()).filter((topic) => topic.startsWith(name))).toEqual([]);
    expect(await database.query('SHOW TABLES')).toEqual([]);
  });

  it('reports a missing topic and a table that does not fit, together', async () => {
    const { pipeline, topic } = await setUp([sale(1)], ['CREATE TABLE totals (shop VARCHAR(9) PRIMARY KEY)']);
    const { code, stdout } = await validate(pipeline.replace(topic, `${topic}x`));
    expect(code).toBe(1);
    expect(stdout).toMatch(/FAIL source orders: .*does not exist[^]*FAIL sink report.*window_start/);
  });

  it('fails when most records are bad, and says where in the topic one is', async () => {
    const values = Array.from({ length: 300 }, (_, index) => sale(index % 4 === 0 ? 1 : 'x'));
    const { pipeline, topic } = await setUp(values);
    const { code, stdout } = await validate(pipeline);
    expect(code).toBe(1);
    // The last of the 200 offsets is the transaction's marker.
    expect(stdout).toContain('FAIL trial: 150 of 199 records of source orders would be left out');
    expect(stdout).toContain(`such as: topic ${topic}, partition 0, offset 101: `);
  });

  it('fails when no record can be read', async () => {
    const { pipeline } = await setUp([sale(1), sale(2)]);
    expect(await validate(pipeline.replaceAll('placed', 'time'))).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('no record of source orders could be used'),
    });
  });
});

describeWith(['kafka', 'registry'], 'a topic in Avro', () => {
  it('is sampled by init, and gives its columns to a pipeline that declares none', async () => {
    const client = await connect();
    const { topic } = await newTopic(client);
    const fields = [
      { name: 'shop', type: 'string' },
      { name: 'amount', type: 'int' },
      { name: 'placed', type: { type: 'long', logicalType: 'timestamp-millis' } },
    ];
    const schema = { type: 'record' as const, name: 'Sale', fields };
    const registered = await fetch(`${registryUrl()}/subjects/${topic}-value/versions`, {
      method: 'POST',
      headers: { 'content-type': 'application/vnd.schemaregistry.v1+json' },
      body: JSON.stringify({ schema: JSON.stringify(schema) }),
    });
    const head = Buffer.alloc(5);
    head.writeInt32BE((await registered.json()).id, 1);
    const outbox = createOutbox();
    const body = avro.Type.forSchema(schema).toBuffer({ shop: 'a', amount: 7, placed: Date.UTC(2025, 5, 1, 12) });
    outbox.append(topic, 0, { key: null, value: Buffer.concat([head, body]) });
    await commitBatches(client, outbox.take());
    await readValues(client, { topic, partition: 0 });

    const cwd = folderWith();
    const init = await runDaymark(['init', '--topic', topic], { cwd });
    expect(init.stdout, init.stderr).toMatch(/format: avro[^]*amount: INT[^]*column: placed/);
    const withoutColumns = init.stdout.replace(/^ {4}columns:\n( {6}.*\n)+/m, '');
    for (const pipeline of [init.stdout, withoutColumns]) {
      writeFileSync(join(cwd, 'p.yaml'), pipeline);
      expect(await runDaymark(['validate', '--connect', 'p.yaml'], { cwd })).toMatchObject({
        code: 0,
        stdout: expect.stringContaining('"total_amount":7'),
      });
    }
  });
});
