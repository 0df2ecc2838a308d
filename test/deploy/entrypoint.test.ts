import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { run } from '../../scripts/services/processes.js';
import { folderWith } from '../support/files.js';
import { entrypointIn } from './entrypoint.js';

const mebibytes = (count: number) => `${count * 2 ** 20}\n`;
const version2 = (cpus: number, memory: number) => ({
  'sys/fs/cgroup/cpu.max': `${cpus * 100_000} 100000\n`,
  'sys/fs/cgroup/memory.max': mebibytes(memory),
});
const version1 = (quota: number, memory: string) => ({
  'sys/fs/cgroup/cpu/cpu.cfs_quota_us': `${quota}\n`,
  'sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n',
  'sys/fs/cgroup/memory/memory.limit_in_bytes': memory,
});
const heap = (size: number) => `--max-old-space-size=${size}`;

async function start(files: Record<string, string>, args: string[] = [], env: Record<string, string> = {}) {
  const root = folderWith({
    ...files,
    'settings.yaml': 'commitInterval: 1s\nworkers: 3 # by choice\n',
    'program.cjs': `const { DAYMARK_WORKERS: workers, NODE_OPTIONS: options } = process.env;
      console.log(JSON.stringify({ workers, options, args: process.argv.slice(2) }));`,
  });
  const command = entrypointIn(root, join(root, 'program.cjs'));
  const { args: passed, ...chosen } = JSON.parse(
    await run(command, args, { cwd: root, env: { PATH: process.env.PATH, ...env } }),
  );
  expect(passed).toEqual(args);
  return chosen;
}

describe("the image's entry point", () => {
  it.each([
    ['half a CPU', version2(0.5, 512), { workers: '1', options: heap(384) }],
    ['two and a half CPUs', version2(2.5, 2048), { workers: '2', options: heap(768) }],
    ['more CPUs than memory', version2(8, 512), { workers: '2', options: heap(192) }],
    ['very little memory', version2(2, 128), { workers: '1', options: heap(96) }],
    ['no limit', { 'sys/fs/cgroup/cpu.max': 'max 100000\n', 'sys/fs/cgroup/memory.max': 'max\n' }, { workers: '1' }],
    ['cgroups version 1', version1(400_000, mebibytes(4096)), { workers: '4', options: heap(768) }],
    ['version 1 with no limit', version1(-1, '9223372036854771712\n'), { workers: '1' }],
    ['no cgroups', {}, { workers: '1' }],
  ])('fits workers and heaps to %s', async (_, files, expected) => {
    expect(await start(files, ['run', 'my pipeline.yaml'])).toEqual(expected);
  });

  it.each([
    [['--workers', '3'], {}],
    [['--workers=3', 'pipeline.yaml'], {}],
    [['--config', 'settings.yaml'], {}],
    [['--config=settings.yaml'], {}],
    [[], { DAYMARK_CONFIG: 'settings.yaml' }],
    [[], { DAYMARK_WORKERS: '3' }],
  ])('leaves the workers chosen by %j %j, and divides the heap among them', async (args, env: object) => {
    const chosen = await start(version2(2, 2048), ['run', ...args], { ...env });
    expect(chosen).toEqual({ workers: 'DAYMARK_WORKERS' in env ? '3' : undefined, options: heap(512) });
  });

  it("puts the user's own Node options last, where they win", async () => {
    const { options } = await start(version2(1, 512), [], { NODE_OPTIONS: heap(100) });
    expect(options).toBe(`${heap(384)} ${heap(100)}`);
  });
});
