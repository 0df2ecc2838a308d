import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, linkSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { daymarkPath, runDaymark, startDaymark } from '../support/cli.js';
import { folderWith, openPipeIn } from '../support/files.js';
import { waitFor } from '../support/services.js';

const [earlier, rows] = ['earlier result\n', '{"n":1}\n{"n":2}\n{"n":3}\n'];
const fromFile = { connector: 'file', path: 'in.jsonl' };
const slowAndBounded = { connector: 'datagen', rowsPerSecond: 100, rows: 1e9 };

/** A folder whose pipeline copies the source both to the file and to standard output. */
function setUp(source: object, files: Record<string, string> = {}, path = 'out/rows.jsonl') {
  const pipeline = {
    sources: { numbers: { columns: { n: 'INT' }, ...source } },
    queries: { all: { from: 'numbers', into: ['out', 'seen'] } },
    sinks: { out: { connector: 'file', path }, seen: { connector: 'print' } },
  };
  const cwd = folderWith({ 'p.yaml': JSON.stringify(pipeline), ...files });
  return {
    cwd,
    run: () => runDaymark(['run', 'p.yaml'], { cwd }),
    async start() {
      const run = startDaymark(['run', 'p.yaml'], { cwd });
      await waitFor(() => run.stdout !== '', { timeout: 30_000 });
      return run;
    },
    read: (name = path) => readFileSync(join(cwd, name), 'utf8'),
    list: (folder = 'out') => readdirSync(join(cwd, folder)).sort(),
  };
}

describe('a bounded run that cannot resume', () => {
  it.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ] as const)('leaves the earlier file on %s, and exits %d', async (signal, code) => {
    const { start, read, list } = setUp(slowAndBounded, { 'out/rows.jsonl': earlier });
    const outcome = await (await start()).stop(signal);
    expect(outcome).toMatchObject({ code, stderr: expect.stringContaining('before the end of the input') });
    expect([read(), list()]).toEqual([earlier, ['rows.jsonl']]);
  });

  it('leaves the earlier file when it fails, and makes no new file or folder', async () => {
    const input = { 'in.jsonl': `${rows}bad\n` };
    const [again, first] = [setUp(fromFile, { ...input, 'out/rows.jsonl': earlier }), setUp(fromFile, input)];
    expect([(await again.run()).code, (await first.run()).code]).toEqual([1, 1]);
    expect([again.read(), again.list(), first.list('.')]).toEqual([earlier, ['rows.jsonl'], ['in.jsonl', 'p.yaml']]);
  });

  it('clears away what a killed run left', async () => {
    const { start, read, list } = setUp(slowAndBounded, { 'out/rows.jsonl': earlier });
    await (await start()).stop('SIGKILL');
    expect([read(), list().length]).toEqual([earlier, 2]);
    await (await start()).stop();
    expect(list()).toEqual(['rows.jsonl']);
  });

  it('does not pass for finished when the reader of its standard output leaves', () => {
    const { cwd, read, list } = setUp(slowAndBounded, { 'out/rows.jsonl': earlier });
    const script = 'set -o pipefail; "$0" "$1" run p.yaml | head -1';
    expect(spawnSync('bash', ['-c', script, process.execPath, daymarkPath], { cwd }).status).toBe(141);
    expect([read(), list()]).toEqual([earlier, ['rows.jsonl']]);
  });

  it('exits as the signal says while it waits for its table, unless it would have polled that for ever', async () => {
    const table = { connector: 'mysql', url: 'mysql://127.0.0.1:1/shop', table: 'numbers' };
    const codeOf = async (source: object) => {
      const run = startDaymark(['run', 'p.yaml'], { cwd: setUp(source).cwd });
      await waitFor(() => run.stderr.includes('waiting for'), { timeout: 30_000 });
      return (await run.stop()).code;
    };
    expect([await codeOf(table), await codeOf({ ...table, incrementingColumn: 'n' })]).toEqual([143, 0]);
  });

  it('replaces the file behind a link, and keeps its permissions', async () => {
    const { cwd, run, read, list } = setUp(fromFile, { 'in.jsonl': rows, 'out/real': earlier }, 'link');
    chmodSync(join(cwd, 'out/real'), 0o640);
    symlinkSync('out/real', join(cwd, 'link'));
    expect((await run()).code).toBe(0);
    expect([read('out/real'), list(), statSync(join(cwd, 'out/real')).mode & 0o777]).toEqual([rows, ['real'], 0o640]);
    expect(lstatSync(join(cwd, 'link')).isSymbolicLink()).toBe(true);
  });

  it('follows a link to a file that does not exist yet', async () => {
    const { cwd, run, read } = setUp(fromFile, { 'in.jsonl': rows }, 'link');
    symlinkSync('real', join(cwd, 'link'));
    await run();
    expect(read('real')).toBe(rows);
  });

  it('keeps a hard link to the file', async () => {
    const { cwd, run, read, list } = setUp(fromFile, { 'in.jsonl': rows, 'out/rows.jsonl': earlier.repeat(9) });
    linkSync(join(cwd, 'out/rows.jsonl'), join(cwd, 'out/twin'));
    expect((await run()).code).toBe(0);
    expect([read('out/twin'), list()]).toEqual([rows, ['rows.jsonl', 'twin']]);
  });

  it('adds to the file that the shell has opened as /dev/stdout', () => {
    const { cwd, read } = setUp(fromFile, { 'in.jsonl': rows, log: earlier }, '/dev/stdout');
    execFileSync('sh', ['-c', '"$0" "$1" run p.yaml >> log', process.execPath, daymarkPath], { cwd, stdio: 'pipe' });
    expect(read('log')).toBe(earlier + rows + rows);
  });

  it('writes into a named pipe, and leaves it one', async () => {
    const { cwd, run } = setUp(fromFile, { 'in.jsonl': rows }, 'pipe');
    openPipeIn(cwd, 'pipe');
    await run();
    expect(execFileSync('head', ['-3', 'pipe'], { cwd, encoding: 'utf8' })).toBe(rows);
    expect(statSync(join(cwd, 'pipe')).isFIFO()).toBe(true);
  });
});

describe('a run that may never end', () => {
  it('lets its file be read as it grows, and exits 0 when it is stopped', async () => {
    const { start, read } = setUp({ connector: 'datagen', rowsPerSecond: 100 }, { 'out/rows.jsonl': earlier });
    const run = await start();
    expect(read()).toMatch(/^\{"n":/);
    expect((await run.stop()).code).toBe(0);
  });

  it("writes a pipe's rows to a new file as they come, and keeps them", async () => {
    const { cwd, start, read } = setUp(fromFile);
    openPipeIn(cwd, 'in.jsonl').write(rows);
    await (await start()).stop();
    expect(read()).toBe(rows);
  });

  it('replaces an earlier file only when the pipe has ended', async () => {
    const { cwd, start, read } = setUp(fromFile, { 'out/rows.jsonl': earlier });
    const pipe = openPipeIn(cwd, 'in.jsonl');
    pipe.write(rows);
    const run = await start();
    expect(read()).toBe(earlier);
    pipe.end();
    expect([(await run.exited).code, read()]).toEqual([0, rows]);
  });
});
