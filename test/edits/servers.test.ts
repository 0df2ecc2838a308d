import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { deploy, describeDeployed, withAdmin } from '../runtime/deployment.js';
import { runDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { mysqlUrl } from '../support/services.js';

const env = { DAYMARK_KAFKA_SESSION_TIMEOUT: '3s', DAYMARK_KAFKA_TRANSACTION_TIMEOUT: '5s' };
const lines = async ({ database }, sql) =>
  (await database.query({ sql, rowsAsArray: true }).catch(() => [[]]))[0].map(String);
const salesOn = (date, count = 4) =>
  Array.from({ length: count }, (_, index) => ({
    shop: `s${index % 2}`,
    amount: date + (index % 7),
    ts: new Date(Date.UTC(2024, 4, date) + Math.floor((index * 86_400_000) / count)).toISOString(),
  }));
const datesIn = (first, last) => Array.from({ length: last - first + 1 }, (_, index) => first + index);

function writeMonths({ file, name, input, output }, { edited = false, top = '', ts = 'TIMESTAMP_LTZ(3)' } = {}) {
  const table = (own) => `{ connector: mysql, url: "${mysqlUrl()}/${name}", table: ${own} }`;
  const month = 'from: orders, window: { type: tumble, size: 1 month }';
  writeFileSync(
    file,
    `name: ${name}
${top}
sources:
  orders: { connector: kafka, topic: ${input}, columns: { shop: STRING, amount: INT, ts: ${ts} }, eventTime: { column: ts, maxDelay: 0s } }
queries:
  days: { from: orders, window: { type: tumble, size: 1d }, groupBy: [shop], select: { total: SUM(amount) }, into: [days, feed] }
  months: { ${month}, groupBy: [shop], select: { total: SUM(amount)${edited ? ', n: COUNT(*)' : ''} }, into: months }
  ${edited ? `most: { ${month}, select: { most: MAX(amount) }, into: most }` : ''}
sinks: { days: ${table('days')}, months: ${table('months')}, ${edited ? `most: ${table('most')},` : ''} feed: { connector: kafka, topic: ${output} } }`,
  );
}

const statusOf = async ({ stderr }) => (await fetch(`${/"url":"([^"]+)"/.exec(stderr)[1]}status.json`)).json();
const sumOf = (sales, shop) => sales.filter((sale) => sale.shop === shop).reduce((sum, { amount }) => sum + amount, 0);

describeDeployed('edits', () => {
  test('a rolling update adds an aggregate and a query in the middle of a month, through a kill', async () => {
    const deployment = await deploy(1);
    const sales = datesIn(1, 15).flatMap((date) => salesOn(date, 10_000));
    const send = (more) => sales.push(...more) && deployment.send(0, ...more);
    writeMonths(deployment);
    await deployment.send(0, ...sales.slice(0, 75_000));
    await deployment.send(0, ...sales.slice(75_000));
    const old = deployment.start(['run'], { env });
    await deployment.until([old], async () => (await lines(deployment, 'SELECT * FROM days')).length === 28);

    writeMonths(deployment, { edited: true });
    const check = await deployment.start(['validate', '--connect']).exited;
    expect([check.code, check.stdout]).toEqual([
      0,
      expect.stringMatching(/ADD COLUMN `n`[^]*computes COUNT\(\*\) from 2024-05-01/),
    ]);
    const [first, second] = [0, 1].map(() => deployment.start(['run'], { env }));
    await deployment.until([old, first, second], () =>
      [first, second].every(({ stderr }) => stderr.includes('standing by')),
    );
    expect((await fetch(`${/"url":"([^"]+)"/.exec(first.stderr)[1]}readyz`)).status).toBe(200);
    await Promise.all([send(salesOn(16)), old.stop()]);
    await deployment.until([first, second], () =>
      [first, second].some(({ stderr }) => stderr.includes('joined the group')),
    );
    await Promise.all([first.stop('SIGKILL'), second.stop('SIGKILL'), send(salesOn(17))]);
    expect(first.stderr + second.stderr).not.toContain('the rebuild is done');

    const last = deployment.start(['run'], { env });
    await deployment.send(0, ...salesOn(32));
    await deployment.until(
      [last],
      async () =>
        (await lines(deployment, 'SELECT * FROM most')).length === 1 &&
        (await lines(deployment, 'SELECT * FROM months')).length === 2,
    );
    expect(await lines(deployment, 'SELECT shop, total, n FROM months ORDER BY shop')).toEqual(
      ['s0', 's1'].map((shop) => `${shop},${sumOf(sales, shop)},${sales.length / 2}`),
    );
    expect(await lines(deployment, 'SELECT most FROM most')).toEqual(['21']);
    await deployment.until([last], async () => (await deployment.topicRows()).length >= 34);
    const days = (await deployment.topicRows()).map(({ window_start, shop }) => window_start + shop);
    expect([days.length, new Set(days).size]).toEqual([34, 34]);
    const inspected = await deployment.start(['inspect', '--query', 'months', '--group', 'shop=s1', '--json']).exited;
    expect(JSON.parse(inspected.stdout).row).toMatchObject({ window_start: '2024-06-01T00:00:00', total: 68, n: 2 });
  });

  test("with the month's first days deleted, the new column is NULL, and the log and the status page say why", async () => {
    const deployment = await deploy(1);
    const sales = datesIn(1, 6).flatMap((date) => salesOn(date));
    writeMonths(deployment);
    await deployment.send(0, ...sales);
    const old = deployment.start();
    await deployment.until([old], async () => (await lines(deployment, 'SELECT * FROM days')).length === 10);
    await old.stop();
    await withAdmin(async (admin) => {
      await admin.fetchTopicOffsets(deployment.input);
      await admin.deleteTopicRecords({ topic: deployment.input, partitions: [{ partition: 0, offset: '8' }] });
    });
    writeMonths(deployment, { top: 'revision: 1' });
    expect((await deployment.start(['validate', '--connect']).exited).code).toBe(2);
    writeMonths(deployment, { edited: true });
    const edited = deployment.start();
    const why = /COUNT\(\*\) in query months is NULL .* no longer has its earlier records/;
    await deployment.until([edited], async () => why.test(edited.stderr) && why.test((await statusOf(edited)).summary));
    await deployment.send(0, ...salesOn(32));
    await deployment.until([edited], async () => (await lines(deployment, 'SELECT * FROM months')).length === 2);
    expect(await lines(deployment, 'SELECT shop, total, n FROM months ORDER BY shop')).toEqual(
      ['s0', 's1'].map((shop) => `${shop},${sumOf(sales, shop)},`),
    );
    expect(await lines(deployment, 'SELECT * FROM most')).toEqual([]);
  });

  test('after a wrong pattern, a revision and a backfill make every total right, and a check finds a changed cell', async () => {
    const deployment = await deploy(1);
    const sales = datesIn(1, 8).flatMap((date) => salesOn(date));
    const isOdd = ({ ts }) => ts >= '2024-05-03' && ts < '2024-05-06';
    writeMonths(deployment, { ts: `{ type: TIMESTAMP_LTZ(3), pattern: "yyyy-MM-dd'T'HH:mm:ss.SSSX" }` });
    await deployment.send(
      0,
      ...sales.map((sale) => (isOdd(sale) ? { ...sale, ts: sale.ts.replace('.000', '') } : sale)),
    );
    const old = deployment.start();
    await deployment.until([old], async () => (await lines(deployment, 'SELECT * FROM days')).length === 8);
    await old.stop();
    writeMonths(deployment, { top: 'revision: 1' });
    const revised = deployment.start();
    await deployment.until([revised], () => revised.stderr.includes('joined the group'));

    const backfill = (...flags) =>
      deployment.start(['backfill', '--from', '2024-05-01', '--to', '2024-05-08', ...flags]).exited;
    expect(await backfill('--check')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('12 missing, 0 different and 0 too many'),
    });
    await deployment.database.query("INSERT INTO days VALUES ('2024-05-02', '2024-05-03', 'gone', 1, X'00')");
    expect(await backfill()).toMatchObject({
      code: 0,
      stdout: 'Recounted 28 rows: added 12, changed 0 and withdrew 1.\n',
    });
    expect((await backfill('--check')).code).toBe(0);
    await deployment.database.query(
      "UPDATE days SET total = total + 1 WHERE shop = 's1' AND window_start = '2024-05-04'",
    );
    const changed = await backfill('--check');
    expect([changed.code, changed.stdout.match(/"total":"\d+"/g)]).toEqual([1, ['"total":"13"', '"total":"12"']]);
    await backfill();

    await deployment.send(0, ...salesOn(32));
    await deployment.until([revised], async () => (await lines(deployment, 'SELECT * FROM months')).length === 2);
    const expected = ['s0', 's1'].map((shop) => `${shop},${sumOf(sales, shop)}`);
    for (const table of ['days', 'months'])
      expect(await lines(deployment, `SELECT shop, SUM(total) FROM ${table} GROUP BY shop ORDER BY shop`)).toEqual(
        expected,
      );
  });

  test("a file is recomputed into a table of the user's own, in every type, which gets no column by itself", async () => {
    const deployment = await deploy(1);
    const { name, database } = deployment;
    await database.query(`CREATE TABLE own (day DATE, shop CHAR(9), total DECIMAL(9, 3), mean FLOAT, share DOUBLE, last TIMESTAMP(3) NULL, tags JSON, big BIT(1), region TEXT, PRIMARY KEY (day, shop));
      INSERT INTO own (day, shop, region) VALUES ('2024-05-02', 'other', 'west')`);
    const folder = folderWith({
      'sales.jsonl': datesIn(1, 3)
        .flatMap((date) => salesOn(date))
        .map((sale) => `${JSON.stringify({ ...sale, shop: `${sale.shop}'\\é` })}\n`)
        .join(''),
    });
    const file = `${folder}/own.yaml`;
    writeFileSync(
      file,
      `sources:
  sales: { connector: file, path: ${folder}/sales.jsonl, columns: { shop: STRING, amount: INT, ts: TIMESTAMP_LTZ(3) }, eventTime: { column: ts, maxDelay: 0s } }
queries:
  days: { from: sales, window: { type: tumble, size: 1d }, groupBy: [shop], select: { total: SUM(amount), last: MAX(ts) } }
  own:
    from: days
    select:
      { day: CAST(window_start AS DATE), shop: shop, total: total, mean: CAST(total / 7e0 AS FLOAT), share: total / 3e0, last: last,
        tags: "MAP['z', 1, 'a', 2]", big: total > 6, region: "'east'" }
    into: own
sinks: { own: { connector: mysql, url: "${mysqlUrl()}/${name}", table: own } }`,
    );
    const backfill = (...flags) =>
      runDaymark(['backfill', file, '--from', '2024-05-02', '--to', '2024-05-04', ...flags]);
    expect(await backfill()).toMatchObject({
      stderr: '',
      stdout: 'Recounted 4 rows: added 4, changed 0 and withdrew 0.\n',
    });
    expect(await backfill('--check')).toMatchObject({
      code: 0,
      stdout: 'Recounted 4 rows: 0 missing, 0 different and 0 too many.\n',
    });
    await database.query(
      "INSERT INTO own (day, shop, region) VALUES ('2024-05-03', 'gone', 'east'), ('2024-05-04', 'later', 'east')",
    );
    expect((await backfill()).stdout).toContain('withdrew 1');
    writeFileSync(file, readFileSync(file, 'utf8').replace('big:', 'n: 1, big:'));
    expect((await runDaymark(['run', file])).stderr).toContain('ALTER TABLE `own` ADD COLUMN `n` INT NULL');
  });
});
