import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { edited, revenue } from '../config/pipeline-text.js';
import { daymarkPath, runDaymark, startDaymark } from '../support/cli.js';
import { folderWith, parseJsonLines } from '../support/files.js';
import { waitFor } from '../support/services.js';

const endless = `sources:
  numbers: { connector: datagen, rowsPerSecond: 2000, columns: { n: INT } }
queries:
  all: { from: numbers, into: out }
sinks:
  out: { connector: print }
`;

describe('a likely mistake in a command exits 2 with the fix and no stack trace', () => {
  it.each([
    ['rnu p.yaml', 'Did you mean run?'],
    ['run', "missing required argument 'file'"],
    ['run missing.yaml', 'missing.yaml: cannot read the pipeline: there is no such file'],
    ['run p.yaml --worker 2', 'Did you mean --workers?'],
    ['run p.yaml --commit-interval soon', '--commit-interval must be a duration'],
    ['validate .', 'it is a folder'],
    ['validate empty.yaml', 'daymark init'],
    ['validate script.yaml', 'ends in .sql'],
    ['explain p.yaml --at tomorrow', 'a time such as'],
    ['test p.yaml', 'write them in p.test.yaml'],
    ['init', 'daymark init events.jsonl'],
    ['init local.jsonl', '--time-zone Europe/Berlin'],
    ['init local.jsonl --time-zone UTC --output p.yaml', 'exists already'],
  ])('daymark %s', async (command, fix) => {
    const files = {
      'p.yaml': revenue,
      'empty.yaml': '',
      'script.yaml': 'CREATE TABLE t (a INT);',
      'local.jsonl': '{"at":"2025-01-01 10:00"}',
    };
    const { code, stdout, stderr } = await runDaymark(command.split(' '), { cwd: folderWith(files) });
    expect(stderr).toContain(fix);
    expect(stderr).not.toMatch(/\bat .*\.js:\d+/);
    expect([code, stdout]).toEqual([2, '']);
  });
});

describe('the command line', () => {
  it('prints its version and its commands', async () => {
    const [version, help] = await Promise.all([runDaymark(['--version']), runDaymark(['--help'])]);
    expect(version).toMatchObject({ code: 0, stdout: `${JSON.parse(readFileSync('package.json', 'utf8')).version}\n` });
    const commands = help.stdout.split('Commands:')[1].match(/(?<=^ {2})\w+/gm);
    expect(commands).toEqual(
      expect.arrayContaining(['run', 'validate', 'explain', 'eval', 'test', 'export', 'init', 'reset', 'demo']),
    );
  });

  it('passes a pipeline that only has warnings', async () => {
    const outcome = await runDaymark(['validate', 'p.yaml'], {
      cwd: folderWith({ 'p.yaml': edited(['size: 1d', 'size: 7d']) }),
    });
    expect(outcome).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('is valid'),
      stderr: expect.stringMatching(/^warning: p.yaml:15:5: /),
    });
  });

  it.each(['SIGTERM', 'SIGINT'] as const)('stops cleanly on %s, having logged only JSON', async (signal) => {
    const run = startDaymark(['run', 'p.yaml'], { cwd: folderWith({ 'p.yaml': endless }) });
    await waitFor(() => run.stdout !== '');
    const { code, stderr } = await run.stop(signal);
    expect(code).toBe(0);
    expect(parseJsonLines(stderr)).toContainEqual(
      expect.objectContaining({ zoneData: expect.stringMatching(/^20\d\d[a-z]$/) }),
    );
  });

  it('ends quietly when the reader of its output leaves', async () => {
    const options = {
      cwd: folderWith({ 'p.yaml': endless }),
      env: { DAYMARK_LOG_LEVEL: 'warn', DAYMARK_HTTP_PORT: '0' },
      timeout: 100_000,
    };
    const run = spawn(process.execPath, [daymarkPath, 'run', 'p.yaml'], options);
    let stderr = '';
    run.stderr.on('data', (text) => (stderr += text));
    await once(run.stdout, 'data');
    run.stdout.destroy();
    expect([await once(run, 'close'), stderr]).toEqual([[0, null], '']);
  });

  it('exits 1 when a run fails, naming the file and line', async () => {
    const pipeline = endless.replace('datagen, rowsPerSecond: 2000', 'file, path: in.jsonl');
    const { code, stderr } = await runDaymark(['run', 'p.yaml'], {
      cwd: folderWith({ 'p.yaml': pipeline, 'in.jsonl': '{"n":1}\n{"n":"x"}\n' }),
    });
    expect(code).toBe(1);
    expect(parseJsonLines(stderr).at(-1)).toMatchObject({
      level: 'error',
      message: expect.stringMatching(/in\.jsonl\D+2/),
    });
  });
});
