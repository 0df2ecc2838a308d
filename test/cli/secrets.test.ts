import { describe, expect, it } from 'vitest';
import { runDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';

const yamlWith = (sink: string) => `sources:
  numbers: { connector: datagen, rows: 1, columns: { n: INT } }
queries:
  all: { from: numbers, into: out }
sinks:
  out: ${sink}
`;
const scriptWith = (
  options: string,
) => `CREATE TABLE numbers (n INT) WITH ('connector' = 'kafka', 'topic' = 'numbers', ${options});
  CREATE TABLE copies (n INT) WITH ('connector' = 'print');
  INSERT INTO copies SELECT n FROM numbers;`;

/** Every other command loads the pipeline and the settings as `export` does, before it shows or uses an address. */
async function expectRefusal(file: string, text: string, rule: string, env = {}, flags: string[] = []) {
  const { code, stdout, stderr } = await runDaymark(['export', file, ...flags], {
    cwd: folderWith({ [file]: text }),
    env,
  });
  expect(stdout + stderr).not.toContain('hunter2');
  expect([code, stderr]).toEqual([2, expect.stringContaining(rule)]);
}

describe('a password in the wrong place is refused and not shown', () => {
  const plain = yamlWith('{ connector: print }');

  it.each([
    ['{ connector: mysql, table: t, url: "jdbc:mysql://127.0.0.1:1/shop;user=root;password=hunter2" }', 'follow a ?'],
    ['{ connector: mysql, table: t, url: "mysql://127.0.0.1:1/shop&password=hunter2" }', 'follow a ?'],
    ['{ connector: mysql, table: t, url: mysql://me:a,hunter2@127.0.0.1:1/shop }', 'sink'],
    ['{ connector: mysql, table: t, url:mysql://me:hunter2@127.0.0.1:1/shop }', 'url'],
    ['{ connector: "mysql://127.0.0.1:1/shop?password=hunter2" }', 'connector'],
    [`"mysql://me:hunter2${'x'.repeat(90)}@127.0.0.1:1/shop"`, 'map'],
    ['{ connector: file, path: "sftp://me:hunter2@127.0.0.1:1/out.csv" }', 'local file'],
  ])('in the sink %s', (sink, rule) => expectRefusal('p.yaml', yamlWith(sink), rule));

  it.each([
    'http://127.0.0.1:1/;user=me;password=hunter2',
    'http://127.0.0.1:1/registry&token=hunter2',
    'http://localhost;password=hunter2',
    'http://me:12/hunter2@127.0.0.1:1',
    'http://me:a@hunter2?b@127.0.0.1:1',
    'http://me:a@hunter2#b@127.0.0.1:1',
  ])("in the registry's address %s", async (url) => {
    const rule = 'only a host, a port and a path';
    await expectRefusal('p.yaml', plain, rule, { DAYMARK_REGISTRY_URL: url });
    await expectRefusal('p.sql', scriptWith(`'format' = 'avro-confluent', 'avro-confluent.url' = '${url}'`), rule);
  });

  it.each([
    'me:hunter2@127.0.0.1:1',
    'SASL_SSL://me:hunter2,x@127.0.0.1:1',
    '127.0.0.1:1;password=hunter2',
    '127.0.0.1:1?password=hunter2',
    '127.0.0.1:1:me:hunter2',
  ])('in the brokers %s', async (brokers) => {
    const rule = 'must list host:port pairs';
    await expectRefusal('p.yaml', plain, rule, { DAYMARK_KAFKA_BROKERS: brokers });
    await expectRefusal('p.sql', scriptWith(`'format' = 'json', 'properties.bootstrap.servers' = '${brokers}'`), rule);
  });

  it('in a script with a slip beside the URL', () =>
    expectRefusal('p.sql', scriptWith("'url' 'jdbc:mysql://me:hunter2@127.0.0.1:1/shop'"), 'p.sql:1'));

  it('in a misspelt flag', () =>
    expectRefusal('p.yaml', plain, 'unknown option', {}, ['--registry=http://me:hunter2@127.0.0.1:1']));
});
