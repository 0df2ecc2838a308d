// Edits that leave the stored state as it is, though the file names or orders things differently.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as agreement from '../../src/runtime/kafka-host/group/agreement.js';
import { PipelineError } from '../../src/support/errors.js';
import { minutes, order, revenues, runAWhile, simulate, withOpenWindow } from './simulation/minutes.js';
import type { Simulation } from './simulation/simulation.js';

const manifestOf = (simulation: Simulation) =>
  JSON.parse(simulation.read('sales-daymark-progress').findLast(({ key }) => key === 'manifest').value);

/** Makes the manifest what the first release would have written. */
function asFirstRelease(simulation: Simulation) {
  const manifest = manifestOf(simulation);
  const fingerprint = manifest.fingerprint.map(({ query, parts }) => ({ query, parts }));
  const value = JSON.stringify({ ...manifest, version: 1, fingerprint });
  simulation.cluster.logsOf('sales-daymark-progress')[0].append({ key: 'manifest', value });
}

describe('in SQL', () => {
  const sink = (name: string, topic: string) =>
    `CREATE TABLE ${name} (window_start TIMESTAMP(3), revenue INT) WITH ('connector' = 'kafka', 'topic' = '${topic}', 'format' = 'json');`;
  const totals = (from: string, where = 'TRUE') =>
    `SELECT window_start, window_time AS ts, SUM(amount) AS amount FROM TABLE(TUMBLE(TABLE ${from}, DESCRIPTOR(ts), INTERVAL '1' MINUTE))
     WHERE ${where} GROUP BY window_start, window_end, window_time`;
  const script = (...statements: string[]) => `
    SET 'pipeline.name' = 'sales';
    CREATE TABLE orders (amount INT, ts TIMESTAMP_LTZ(3), WATERMARK FOR ts AS ts)
      WITH ('connector' = 'kafka', 'topic' = 'orders', 'format' = 'json');
    CREATE VIEW every AS ${totals('orders')};
    CREATE VIEW large AS ${totals('orders', 'amount > 15')};
    CREATE VIEW again AS ${totals('every')};
    ${statements.join('\n')}`;
  const insert = (table: string, view: string, rest = '') =>
    `INSERT INTO ${table} SELECT window_start, amount FROM ${view} ${rest};`;
  const revenuesIn = (simulation: Simulation, topic: string) => simulation.rows(topic).map(({ revenue }) => revenue);

  async function finishAs(simulation: Simulation, pipeline: string) {
    simulation.pipeline = pipeline;
    for (const partition of [0, 1]) simulation.send('orders', partition, order('01:30', 100), order('05:00', 0));
    await runAWhile(simulation);
  }

  test.for(['every', 'again'])('a sink table of view %s can be renamed, and renamed again', async (view) => {
    const into = (table: string) => script(sink(table, 'minutes'), insert(table, view));
    const simulation = await withOpenWindow(into('report'));
    simulation.pipeline = into('feed');
    await runAWhile(simulation);
    await finishAs(simulation, into('output'));
    expect([revenues(simulation), simulation.warnings]).toEqual([['00 3', '01 230'], []]);
  });

  test('a second INSERT from the same view can be added', async () => {
    const first = [sink('report', 'minutes'), insert('report', 'every', 'WHERE amount > 0')];
    const simulation = await withOpenWindow(script(...first));
    await finishAs(simulation, script(sink('copy', 'copy'), insert('copy', 'every'), ...first));
    expect([revenues(simulation), revenuesIn(simulation, 'copy')]).toEqual([['00 3', '01 230'], [230]]);
  });

  test('two queries of one shape keep their own windows when their sinks swap names', async () => {
    const both = (every: string, large: string) =>
      script(sink(every, 'minutes'), sink(large, 'large'), insert(large, 'large'), insert(every, 'every'));
    const simulation = await withOpenWindow(both('a', 'b'));
    await finishAs(simulation, both('b', 'a'));
    expect([revenues(simulation), revenuesIn(simulation, 'large')]).toEqual([['00 3', '01 230'], [220]]);
  });
});

test('aggregates can change places', async () => {
  const selecting = (columns: string) => minutes.replace('revenue: SUM(amount)', columns);
  const simulation = await withOpenWindow(selecting('revenue: SUM(amount), n: COUNT(*), most: MAX(amount)'));
  simulation.pipeline = selecting('most: MAX(amount), revenue: SUM(amount), n: COUNT(*)').replace(
    'into: feed',
    'having: n = 3\n    into: feed',
  );
  simulation.send('orders', 0, order('01:30', 100));
  await simulation.runToEnd();
  expect(simulation.rows('minutes')).toContainEqual(expect.objectContaining({ revenue: 130, n: 3, most: 100 }));
});

test('two aggregates that trade how their arguments are computed are both counted again', async () => {
  const computing = (gross: string, net: string) =>
    minutes
      .replace('{ shop:', `{ gross: { expression: ${gross} }, net: { expression: ${net} }, shop:`)
      .replace('revenue: SUM(amount)', 'revenue: SUM(gross), income: SUM(net)');
  const simulation = await withOpenWindow(computing('amount * 2', 'amount * 1'));
  simulation.pipeline = computing('amount * 1', 'amount * 2');
  await simulation.runToEnd();
  expect(revenues(simulation)).toEqual(['00 6', '01 30']);
});

test('a query can be given the filter that another had', async () => {
  const filtering = (first: number, second: number) =>
    minutes.replace(/ {2}minutes:[^]*into: feed\n/, (query) =>
      [first, second]
        .map((least, index) => query.replace('minutes:', `q${index}:\n    where: amount > ${least}`))
        .join(''),
    );
  const simulation = await withOpenWindow(filtering(0, 15));
  simulation.pipeline = filtering(15, 1000);
  simulation.send('orders', 0, order('01:30', 100));
  await simulation.runToEnd();
  expect(revenues(simulation)).toEqual(['00 3', '01 130', '01 20']);
  expect(simulation.warnings).toEqual(Array(2).fill(expect.stringContaining('mix the old rule with the new')));
});

describe("the first release's manifest", () => {
  const computed = (how: string) =>
    minutes.replace('{ shop: STRING,', `{ store: { type: STRING, path: shop }, shop: { expression: ${how}(store) },`);

  test('keeps its version while a member reads no other', async () => {
    const simulation = await withOpenWindow();
    asFirstRelease(simulation);
    const { memberPlanOf } = agreement;
    const spy = vi.spyOn(agreement, 'memberPlanOf');
    onTestFinished(() => spy.mockRestore());
    spy.mockImplementation((plan) => ({ ...memberPlanOf(plan), formatVersion: 1 }));
    await runAWhile(simulation);
    expect(manifestOf(simulation).version).toBe(1);
  });

  test('is raised once all read the next version, and gains what later edits are held against', async () => {
    const simulation = await withOpenWindow(computed('LOWER'));
    expect(manifestOf(simulation).version).toBe(2);
    asFirstRelease(simulation);
    await runAWhile(simulation);
    expect(manifestOf(simulation).version).toBe(2);
    simulation.pipeline = computed('UPPER');
    await expect(simulation.runToEnd()).rejects.toThrow('groupBy was [LOWER(store)] and is now [UPPER(store)]');
  });

  test('lets a query be renamed, with a warning, since it has no record of filters', async () => {
    const simulation = await withOpenWindow();
    asFirstRelease(simulation);
    simulation.pipeline = minutes.replace('  minutes:', '  totals:');
    await simulation.runToEnd();
    expect(revenues(simulation)).toEqual(['00 3', '01 30']);
    expect(simulation.warnings).toEqual([expect.stringContaining('goes on with the open windows of query minutes')]);
  });
});

describe('two files under one name', () => {
  const filtered = minutes.replace('groupBy:', 'where: amount > 50\n    groupBy:');
  const elsewhere = (pipeline: string) => pipeline.replace('topic: minutes', 'topic: other');

  async function beside(pipeline: string) {
    const simulation = await withOpenWindow();
    const running = await simulation.start();
    await simulation.until(() => running.status?.phase === 'running');
    simulation.pipeline = pipeline;
    const newcomer = await simulation.start();
    await simulation.pass(10_000);
    return { simulation, running, newcomer };
  }

  test('do not mix if they share neither what they compute nor a sink: the newcomer is refused', async () => {
    const { simulation, running, newcomer } = await beside(elsewhere(filtered));
    expect(newcomer.outcome?.error).toBeInstanceOf(PipelineError);
    expect(String(newcomer.outcome?.error)).toMatch(/another pipeline is running under the name sales.*kafka minutes/);
    for (const partition of [0, 1]) simulation.send('orders', partition, order('01:30', 1), order('05:00', 0));
    await simulation.pass(5000);
    expect([running.status.disagreesSince, revenues(simulation)]).toEqual([undefined, ['00 3', '01 32']]);
  });

  test('leave one running if they start together', async () => {
    const simulation = simulate();
    await simulation.start();
    simulation.pipeline = elsewhere(filtered);
    await simulation.start();
    await simulation.until(() => simulation.running.length === 1 && simulation.running[0].status?.phase === 'running');
    expect(simulation.replicas.filter(({ outcome }) => outcome?.error instanceof PipelineError)).toHaveLength(1);
  });

  test.for([
    ['a filter', filtered],
    ['a sink', elsewhere(minutes)],
  ])('are a rolling update if only %s differs, and an error if that does not end', async ([, pipeline]) => {
    const { simulation, running, newcomer } = await beside(pipeline);
    expect([newcomer.status.phase, simulation.errors]).toEqual(['running', []]);
    await simulation.pass(600_000);
    expect(simulation.errors).toEqual(Array(2).fill(expect.stringContaining('run different files or releases')));
    running.stopping.abort();
    await simulation.until(() => newcomer.status.disagreesSince === undefined);
  });
});

test('a first run warns if its topic already holds results', async () => {
  const simulation = simulate();
  simulation.cluster.createTopic('minutes', 2);
  simulation.send('minutes', 1, {});
  await runAWhile(simulation);
  await runAWhile(simulation);
  expect(simulation.warnings).toEqual([expect.stringContaining('topic minutes already holds results')]);
});
