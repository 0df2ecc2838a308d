import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { explainPlan } from '../../src/cli/explain.js';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { compile, dailyWindow, edited } from '../config/pipeline-text.js';

const autumn = Date.parse('2025-10-20T22:30:00Z');
const explain = async (...edits: [string, string][]) =>
  (await explainPlan(await compile(edited(...edits)), autumn)).replace(/ +/g, ' ');

describe('explain', () => {
  it.each([
    [dailyWindow, ['24h', '25h', '24h', '24h']],
    ['{ type: tumble, size: 1h }', ['1h', '2h', '1h', '1h']],
    ['{ type: tumble, size: 1h, repeatedHour: split, bounds: instant }', ['1h', '1h', '1h', '1h']],
    ['{ type: tumble, size: 15m }', ['30m', '30m', '15m', '15m']],
    ['{ type: tumble, size: 1 month }', ['30d', '31d 1h', '30d', '31d']],
    ['{ type: tumble, size: 1d, timeZone: Asia/Tokyo }', ['24h', '24h', '24h']],
  ])('draws the real lengths of %s when clocks go back', async (window, lengths) => {
    expect((await explain([dailyWindow, window])).match(/(\d+d )?\d+[dhm](?= #)/g)).toEqual(lengths);
  });

  it('gives the time at which each window is written, after maxDelay', async () => {
    expect(await explain()).toMatch(/2025-10-26 00:00 2025-10-27 00:00 25h #+ 2025-10-27 00:01 \+01:00/);
  });

  it('follows a value through three zones, and says where each was set', async () => {
    const text = await explain(
      ['topic: orders', 'topic: orders\n    timeZone: America/New_York'],
      ['TIMESTAMP_LTZ(3)', '{ type: TIMESTAMP_LTZ(3), pattern: dd/MM/yyyy HH:mm }'],
      ['size: 1d', 'size: 1d, bounds: instant'],
      ['topic: totals', 'topic: totals, timeZone: Asia/Tokyo'],
    );
    expect(text).toContain('Europe/Berlin (set at p.yaml:2)');
    expect(text).toContain('America/New_York (set at p.yaml:7)');
    expect(text).toContain('Asia/Tokyo (set at p.yaml:22)');
    expect(text).toContain('Following placed = "20/10/2025 18:30"');
    expect(text).toContain('reads the instant 2025-10-20T22:30:00Z');
    expect(text).toContain('puts it in 2025-10-21 00:00 to 2025-10-22 00:00 in Europe/Berlin');
    expect(text).toContain('writes {"window_start":"2025-10-21T07:00:00+09:00"');
  });

  it('says what becomes of partial windows', async () => {
    expect(await explain()).toContain('Partial windows are left out');
    expect(await explain(['sources:', 'partialWindows: write\nsources:'])).toContain('Partial windows are written');
  });

  it('lists what a run would create, and no secret', async () => {
    const text = await explain(['kafka, topic: totals', 'mysql, url: "mysql://u:hunter2@h/d", table: totals']);
    for (const created of [
      'table totals',
      'table daymark_tasks',
      'table daymark_scopes',
      'topic revenue-late',
      'topic revenue-rejected',
      'topic revenue-daymark-shuffle',
    ]) {
      expect(text).toContain(created);
    }
    expect(text).not.toContain('hunter2');
  });

  it("follows a script's number through its computed event time", async () => {
    const plan = await compilePipeline(readFileSync('config/flink-script.sql', 'utf8'), 'script.sql', { env: {} });
    expect(await explainPlan(plan, autumn)).toContain(
      'puts it in 2025-10-21 00:00 to 2025-10-22 00:00 in Asia/Shanghai',
    );
  });
});
