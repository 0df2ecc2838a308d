import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { deploy, describeDeployed, order } from '../runtime/deployment.js';
import { startDaymark } from '../support/cli.js';
import { folderWith } from '../support/files.js';
import { findTool } from '../support/services.js';
import { generatedPipeline, get, patiently, probesOf, scrape, statusOf, urlOf, valuesOf } from './http.js';

const tool = await findTool('chromium');

describe.runIf(tool)('the status page', () => {
  let browser: Browser;
  beforeAll(async () => {
    const env = { ...process.env, ...tool?.env };
    // Chromium's sandbox refuses to run as root.
    const chromiumSandbox = process.getuid?.() !== 0;
    browser = await chromium.launch({ executablePath: tool?.command, env, chromiumSandbox });
  });
  afterAll(() => browser?.close());

  async function open(replica: { stderr: string }) {
    const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
    onTestFinished(() => page.close());
    const [faults, origins] = [[] as string[], new Set<string>()];
    page.on('pageerror', ({ message }) => faults.push(message));
    page.on('console', (message) => faults.push(message.text()));
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    await page.goto(await urlOf(replica));
    return { page, faults, origins };
  }

  const textOf = (page: Page, selector: string) => expect.poll(() => page.locator(selector).textContent(), patiently);

  test('draws a healthy pipeline, keeps markup in names as text, and says when the replica has gone', async () => {
    const source = '<img src=x onerror="alert(1)">';
    const query = `</script><b>${'long'.repeat(30)}`;
    const file = join(folderWith({ 'job.yaml': generatedPipeline({ source, query }) }), 'job.yaml');
    const replica = startDaymark(['run', file]);
    onTestFinished(async () => void (await replica.stop('SIGKILL')));
    const { page, faults, origins } = await open(replica);

    await textOf(page, '#summary').toMatch(/^The oldest window has not ended: it is due in/);
    await textOf(page, '#state').toBe('Healthy');
    expect(await page.locator('.node h3').allTextContents()).toEqual([source, query, 'nowhere']);
    expect(await page.locator('.zone').allTextContents()).toEqual(Array(3).fill('Asia/Kathmandu'));
    await expect.poll(() => page.locator('#graph path').count(), patiently).toBe(2);
    await textOf(page, '.received strong').toMatch(/^[1-9]/);
    expect(await page.locator('main img, main b, form, input, button').count()).toBe(0);
    for (const width of [1280, 820, 360]) {
      await page.setViewportSize({ width, height: 900 });
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
    }
    expect(faults).toEqual([]);
    expect([...origins]).toEqual([new URL(await urlOf(replica)).origin]);

    await replica.stop();
    await textOf(page, '#offline:visible').toContain('does not answer');
  });

  describeDeployed('of a pipeline on Kafka', () => {
    test('names the partitions that get no events, on every replica and in the metrics', async () => {
      const { send, startGroup } = await deploy(3);
      const replicas = await startGroup(2);
      await send(1, order('00:10', 1, 'private-shop'), order('01:10', 2), '{"shop": "private-shop');
      for (const replica of replicas) {
        const { page } = await open(replica);
        await textOf(page, '#summary').toBe(
          'The oldest window is waiting for orders, partition 0 and partition 2, silent from the start; set idleAfter.',
        );
        await textOf(page, '#state').toBe('Stalled');
        await textOf(page, '#oldest').toContain('2024-05-20 10:00 to 10:01, UTC');
        expect(await page.locator('#partitions tr:has(.holds) th').allTextContents()).toEqual([
          expect.stringMatching(/^orders \/ 0/),
          expect.stringMatching(/^orders \/ 2/),
        ]);
        expect((await get(replica, 'status.json')).text).not.toContain('private-shop');
      }
      const reports = await Promise.all(replicas.map(statusOf));
      const { page } = await open(replicas[reports.findIndex(({ partitions }) => partitions[1].owned)]);
      await textOf(page, '#set-aside').toContain("The bytes are not in the source's format.");

      const scraped = (await Promise.all(replicas.map(scrape))).join('');
      const holds = [0, 1, 2].map((each) => valuesOf(scraped, 'partition_holds_watermark', `partition="${each}"`));
      expect(holds).toEqual([[1], [0], [1]]);
    });

    test('explains one event and then silence, even on a spare replica, which is ready', async () => {
      const { send, startGroup } = await deploy(1);
      const replicas = await startGroup(3, { env: { DAYMARK_KAFKA_SHUFFLE_PARTITIONS: '1' } });
      await send(0, order('00:10', 1));
      const spare = replicas.find(({ stderr }) => /"readers":0,"mergers":0/.test(stderr.split('joined').at(-1)!))!;
      const { page } = await open(spare);
      await textOf(page, '#summary').toMatch(/orders, partition 0, silent for \d+ seconds; set advanceAfter\.$/);
      expect(await probesOf(spare)).toEqual({ startup: 200, live: 200, ready: 200 });
    });

    test('shows a backfill as catching up, and a sink that hangs as the cause of a halt', async () => {
      const { send, start, write, file, database } = await deploy(1, { top: 'functions: slowly.mjs' });
      const slowly = `
        const cell = new Int32Array(new SharedArrayBuffer(4));
        export const slowly = { parameters: ['INT'], returns: 'BOOLEAN', evaluate: () => !!Atomics.wait(cell, 0, 0, 3) };`;
      writeFileSync(join(dirname(file), 'slowly.mjs'), slowly);
      writeFileSync(file, write().replace('from: orders', 'from: orders\n    where: slowly(amount)'));
      const padded = (index: number) => ({
        shop: 'a',
        amount: 1,
        ts: 1.7e12 + index * 1000,
        padding: 'x'.repeat(6000),
      });
      await send(0, ...Array.from({ length: 10_000 }, (_, index) => padded(index)));
      const replica = start();
      const { page } = await open(replica);
      await textOf(page, '#verdict').toMatch(/Catching up.*backlog/s);
      await textOf(page, '#partitions td.number').toMatch(/^[1-9]/);

      await database.query('LOCK TABLES totals WRITE');
      await textOf(page, '#summary').toMatch(/^Nothing has been committed for \d+ seconds: sink report or Kafka/);
      expect(await probesOf(replica)).toMatchObject({ live: 200 });
    });
  });
});
