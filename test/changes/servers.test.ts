import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { kcatOn } from '../../scripts/chaos/kcat.js';
import { deploy, describeDeployed, withAdmin } from '../runtime/deployment.js';
import { findTool, kafkaBrokers, mysqlUrl } from '../support/services.js';

const tool = await findTool('kcat');
const rowsOf = async ({ database }, sql) =>
  (await database.query({ sql, rowsAsArray: true }).catch(() => [[]]))[0].map(String);

describeDeployed('change streams', () => {
  test('are copied and totalled into tables and a topic, across a kill', async () => {
    const deployment = await deploy(1);
    const { name, input, output, database } = deployment;
    await database.query('CREATE TABLE by_code (code VARBINARY(9) PRIMARY KEY, id INT)');
    const table = (own) => `{ connector: mysql, url: "${mysqlUrl()}/${name}", table: ${own} }`;
    writeFileSync(
      deployment.file,
      `name: ${name}
timeZone: Europe/Berlin
sources:
  orders:
    { connector: kafka, topic: ${input}, format: maxwell-json, key: id, timeZone: Asia/Shanghai,
      columns: { id: INT, code: STRING, shop: STRING, sold: TIMESTAMP_LTZ(3) } }
queries:
  copy: { from: orders, select: { id: id, sold: CAST(sold AS TIMESTAMP(0)) }, into: copy }
  codes: { from: orders, select: [code, id], into: codes }
  shops: { from: orders, groupBy: [shop], select: { n: COUNT(*) }, into: [shops, feed] }
sinks: { copy: ${table('copy')}, codes: ${table('by_code')}, shops: ${table('shops')}, feed: { connector: kafka, topic: ${output} } }`,
    );
    const change = (type, id, code, shop, hour = 20) => ({
      type,
      data: { id, code, shop, sold: `2024-05-20 ${hour}:00:00` },
    });
    await deployment.send(
      0,
      change('insert', 1, 'x', 'a'),
      change('insert', 2, 'y', 'b'),
      change('insert', 3, 'z', 'c'),
    );
    const first = deployment.start(['run'], { env: { DAYMARK_KAFKA_SESSION_TIMEOUT: '3s' } });
    await deployment.until([first], async () => (await deployment.read(output).catch(() => [])).length === 3);
    await first.stop('SIGKILL');
    await deployment.send(0, change('update', 1, 'w', 'b', 21), change('delete', 3, 'z', 'c'));
    const second = deployment.start();
    const shopsOf = async () =>
      Object.fromEntries((await deployment.read(output)).map(({ key, value }) => [key, value]));
    await deployment.until([second], async () => Object.values(await shopsOf()).filter(Boolean).length === 1);
    expect(await shopsOf()).toEqual({
      '{"shop":"a"}': null,
      '{"shop":"b"}': '{"shop":"b","n":2}',
      '{"shop":"c"}': null,
    });
    expect(await rowsOf(deployment, 'SELECT shop, n FROM shops')).toEqual(['b,2']);
    expect(await rowsOf(deployment, 'SELECT id, sold FROM copy ORDER BY id')).toEqual([
      '1,2024-05-20 15:00:00',
      '2,2024-05-20 14:00:00',
    ]);
    expect(await rowsOf(deployment, 'SELECT code, id FROM by_code ORDER BY id')).toEqual(['w,1', 'y,2']);
  });

  test("the retailer's example keeps a live top five in MySQL", async () => {
    const deployment = await deploy(1);
    const { name, input, database } = deployment;
    await database.query(`CREATE TABLE shops (id INT PRIMARY KEY, zone TEXT, region TEXT, currency TEXT);
      INSERT INTO shops VALUES (1, 'Asia/Tokyo', 'east', 'JPY')`);
    await withAdmin((admin) => admin.createTopics({ topics: [{ topic: `${name}-rates` }], waitForLeaders: false }));
    await kcatOn(tool, kafkaBrokers()).send(`${name}-rates`, 0, [
      '{"currency":"JPY","rate":0.5,"since":"2024-01-01T00:00:00Z"}',
    ]);
    const text = readFileSync(new URL('../../config/best-products.yaml', import.meta.url), 'utf8');
    const own = {
      'name: best-products': `name: ${name}`,
      'topic: rates': `topic: ${name}-rates`,
      'topic: orders': `topic: ${input}`,
      'every: 1m': 'every: 1s',
    };
    writeFileSync(
      deployment.file,
      Object.entries(own).reduce((edited, pair) => edited.replace(...pair), text),
    );
    const order = (id, sku, price) => ({
      order_id: id,
      shop_id: 1,
      items: [{ sku, qty: 2, price }],
      ts: '2024-05-20T10:00:00Z',
    });
    await deployment.send(0, ...[...'abcdef'].map((sku, index) => order(index, sku, index + 1)));
    const replica = deployment.start(['run'], { env: { MYSQL_URL: `${mysqlUrl()}/${name}` } });
    const leaders = async () =>
      (await rowsOf(deployment, 'SELECT sku, ROUND(euros), is_final FROM best_products ORDER BY `rank`')).join(' ');
    await deployment.until([replica], async () => (await leaders()) === 'f,6,0 e,5,0 d,4,0 c,3,0 b,2,0');
    await deployment.send(0, order(9, 'a', 9), order(9, 'a', 9));
    await deployment.until([replica], async () => (await leaders()).startsWith('a'));
    expect(await leaders()).toMatch(/^a,10,0 f,6,0 e,5,0 d,4,0 c,3,0$/);
  });
});
