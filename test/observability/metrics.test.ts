import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { freePort, run, Server } from '../../scripts/services/processes.js';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { DeferredMetrics } from '../../src/observability/metrics/deferred.js';
import { createMetrics } from '../../src/observability/metrics/registry.js';
import { discardReasons } from '../../src/observability/reasons.js';
import { RunView } from '../../src/observability/run-view.js';
import { deploy, describeDeployed, order } from '../runtime/deployment.js';
import { folderWith } from '../support/files.js';
import { findTool } from '../support/services.js';
import { generatedPipeline, patiently, probesOf, scrape, totalOf, urlOf, valuesOf } from './http.js';

const promtool = await findTool('promtool', ['prometheus']);
const prometheus = await findTool('prometheus');

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const planOf = (names = {}) => compilePipeline(generatedPipeline(names), 'job.yaml', { env: {} });
const nothingYet = new RunView(1, Date.now).snapshot();
const lint = (input: string) =>
  run(promtool!.command, ['check', 'metrics'], { input, env: { ...process.env, ...promtool!.env } });

interface Dashboard {
  panels: { title: string; targets?: { expr: string }[] }[];
}

const dashboard: Dashboard = JSON.parse(read('helm/daymark/files/dashboard.json'));
const dashboardQueries = dashboard.panels.flatMap(({ targets = [] }) => targets.map(({ expr }) => expr));
const alertQueries: string[] = parse(read('helm/daymark/files/alerts.yaml')).groups[0].rules.map(({ expr }) => expr);

test('docs/metrics.md has every metric with its type and labels, and every reason', async () => {
  const rows = read('docs/metrics.md')
    .split('\n')
    .filter((line) => line.startsWith('| `'))
    .map((line) =>
      line
        .replaceAll('`', '')
        .split(/ *\| */)
        .slice(1, -1),
    );
  const registered = createMetrics(await planOf(), '1.0.0').registry.getMetricsAsArray();
  const documented = rows.filter((cells) => cells.length === 4).map((cells) => cells.slice(0, 3).join(' '));
  expect(documented.sort()).toEqual(
    registered.map(({ name, type, labelNames }) => `${name} ${type} ${labelNames.join(', ')}`).sort(),
  );
  expect(rows.filter((cells) => cells.length === 3)).toEqual(
    Object.entries(discardReasons).map(([reason, { at, meaning }]) => [
      reason,
      { window: 'query', lateness: 'query', keyed: 'source, deduplicate', 'unkeyed changes': 'source' }[at] ?? at,
      meaning,
    ]),
  );
});

test('counters are there at 0 before the first record, and miss nothing that comes before the first scrape', async () => {
  const metrics = new DeferredMetrics(await planOf(), '1.0.0');
  for (let commit = 0; commit < 5000; commit++) metrics.record({ kind: 'sent', sink: 'nowhere', count: 2 });
  const { body } = await metrics.scrape(nothingYet);
  expect(valuesOf(body, 'records_sent_total')).toEqual([10_000]);
  expect(valuesOf(body, 'records_received_total')).toEqual([0]);
  expect(valuesOf(body, 'dead_letters_total', 'reason="undecodable"')).toEqual([0]);
  expect(valuesOf(body, 'errors_total', 'stage="sink"')).toEqual([0]);
});

describe.runIf(promtool && prometheus)('with Prometheus', () => {
  test('any name is safe in a label', async () => {
    const plan = await planOf({ source: 'a"} 1\\ é', query: '__proto__', sink: 'x,y="z"' });
    const scraped = await createMetrics({ ...plan, name: 'two\n"lines"' }, '1.0.0').scrape(nothingYet);
    await lint(scraped);
    expect(valuesOf(scraped, 'records_received_total', String.raw`source="a\"} 1\\ é"`)).toEqual([0]);
  });

  async function startPrometheus(targets: string[]) {
    const folder = folderWith();
    const config = {
      global: { scrape_interval: '500ms' },
      scrape_configs: [{ job_name: 'daymark', static_configs: [{ targets, labels: { namespace: 'shop' } }] }],
    };
    writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify(config));
    const address = `127.0.0.1:${await freePort()}`;
    const server = new Server({
      name: 'Prometheus',
      ...prometheus,
      args: [
        `--config.file=${folder}/prometheus.yml`,
        `--storage.tsdb.path=${folder}/data`,
        `--web.listen-address=${address}`,
      ],
      logFile: join(folder, 'log'),
      isReady: async () => (await fetch(`http://${address}/-/ready`)).ok,
    });
    onTestFinished(() => server.kill());
    await server.start();
    return async (query: string): Promise<number[]> => {
      const response = await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`);
      const { data, error } = await response.json();
      if (error) throw new Error(`${query}: ${error}`);
      return data.result.map(({ value }) => Number(value[1])).filter(Number.isFinite);
    };
  }

  describeDeployed('scraping two replicas, one of them with two workers', () => {
    test('the counts add up to the input, and every query of the dashboard and the alerts finds data', async () => {
      const { name, send, start, topicRows } = await deploy(3);
      const replicas = [start(), start(['run'], { env: { DAYMARK_WORKERS: '2' } })];
      const ask = await startPrometheus(
        await Promise.all(replicas.map(async (each) => new URL(await urlOf(each)).host)),
      );
      const ready = { ready: 200 };
      await expect.poll(() => Promise.all(replicas.map(probesOf)), patiently).toMatchObject([ready, ready]);
      await expect.poll(() => ask('count(daymark_info)'), patiently).toEqual([2]);

      for (const partition of [0, 1, 2]) {
        const good = Array.from({ length: 100 }, (_, index) => order('00:10', 1, `shop ${index % 10}`));
        await send(partition, ...good, order('01:10', 1), order('00:20', 1), '{"cut', { shop: 'no time' });
      }
      const totals = async () => {
        const scraped = (await Promise.all(replicas.map(scrape))).join('');
        const discarded = (reason: string) => totalOf(scraped, 'records_discarded_total', `reason="${reason}"`);
        return {
          received: totalOf(scraped, 'records_received_total'),
          discarded: ['late', 'undecodable', 'no-event-time'].map(discarded),
          deadLetters: totalOf(scraped, 'dead_letters_total'),
          sent: ['feed', 'report'].map((sink) => totalOf(scraped, 'records_sent_total', `sink="${sink}"`)),
          lags: valuesOf(scraped, 'consumer_lag_records'),
          watermarks: valuesOf(scraped, 'watermark_timestamp_seconds'),
          keys: totalOf(scraped, 'state_keys'),
        };
      };
      await expect.poll(totals, patiently).toEqual({
        received: 312,
        discarded: [3, 3, 3],
        deadLetters: 9,
        sent: [10, 10],
        lags: [0, 0, 0],
        watermarks: Array(3).fill(Date.parse('2024-05-20T10:01:10Z') / 1000),
        keys: 1,
      });
      // With the nine that were set aside and the three in the open window, that is all 312.
      expect((await topicRows()).reduce((sum, { orders }) => sum + orders, 0)).toBe(300);
      for (const replica of replicas) await lint(await scrape(replica));

      const variables = { namespace: 'shop', pipeline: name, __rate_interval: '5m', __range: '1h' };
      const selectors = alertQueries.flatMap((query) => query.match(/daymark_\w+(\{[^}]*\})?/g) ?? []);
      const queries = [...dashboardQueries, ...selectors].map((query) =>
        query.replace(/\$(\w+)/g, (_, variable) => variables[variable]),
      );
      expect(dashboardQueries.length).toBeGreaterThan(30);
      const unanswered = async () => {
        const answers = await Promise.all(queries.map(ask));
        return queries.filter((_, index) => answers[index].length === 0);
      };
      await expect.poll(unanswered, patiently).toEqual([]);
    });
  });
});
