import { execFile } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { folderWith } from '../support/files.js';
import { blocksOf } from './markdown.js';

const run = async (cwd: string, command: string, ...args: string[]) =>
  (await promisify(execFile)(command, args, { cwd })).stdout;

const useOfTheTypes = `import { PipelineError, runPipeline, testPipeline, type PipelineTest, type SetAside } from 'daymark';

const pipeline: PipelineTest = await testPipeline('config/daily-revenue.yaml', { clock: new Date(0) });
export const late: SetAside[] = pipeline.late();
export const lineOf = (error: PipelineError): number | undefined => error.problems[0].place?.line;
// @ts-expect-error A signal is not text, so the types are not just "any".
export const wrong = () => runPipeline('pipeline.yaml', { signal: 'SIGTERM' });
`;

/** Packing builds, so it happens in a copy: other tests are running this folder's dist. */
async function pack() {
  const copy = folderWith();
  for (const part of ['package.json', 'tsconfig.json', 'config', 'scripts', 'src', '.gitignore'])
    cpSync(part, join(copy, part), { recursive: true });
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
  const [{ filename, files }] = JSON.parse(
    await run(copy, 'npm', 'pack', '--json', '--ignore-scripts=false', '--foreground-scripts=false'),
  );
  return { tarball: join(copy, filename), paths: (files as { path: string }[]).map(({ path }) => path) };
}

/** The project's own locked versions, which npm has in its cache. It installs only those that the tarball asks for. */
function lockedDependencies() {
  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  return JSON.stringify({ lockfileVersion: 3, packages: { ...packages, '': {} } });
}

it(
  'installs from its tarball into an empty folder, where the demo, the types and the API work',
  { timeout: 400_000 },
  async () => {
    const { tarball, paths } = await pack();
    expect(
      paths.filter(
        (path) =>
          !/^(dist\/.*\.(js|wasm|d\.ts)|dist\/status-page\/.*|config\/\w+\.schema\.json|package\.json|README\.md)$/.test(
            path,
          ),
      ),
    ).toEqual([]);

    const home = folderWith({ 'package.json': '{"type": "module"}', 'package-lock.json': lockedDependencies() });
    await run(home, 'npm', 'install', tarball, '--prefer-offline', '--no-audit', '--no-fund');
    expect(await run(home, join(home, 'node_modules/.bin/daymark'), 'demo')).toMatch(/Europe\/Berlin +\S+ +23 /);

    cpSync('config', join(home, 'config'), { recursive: true });
    writeFileSync(join(home, 'use.ts'), useOfTheTypes);
    await run(
      home,
      process.execPath,
      resolve('node_modules/typescript/bin/tsc'),
      '--strict',
      '--module',
      'nodenext',
      '--skipDefaultLibCheck',
      '--noEmit',
      'use.ts',
    );

    writeFileSync(
      join(home, 'manual.test.ts'),
      blocksOf('docs/testing.md').find(({ language }) => language === 'ts')!.text,
    );
    symlinkSync(resolve('node_modules/vitest'), join(home, 'node_modules/vitest'));
    expect(await run(home, process.execPath, resolve('node_modules/vitest/vitest.mjs'), 'run', '--no-color')).toMatch(
      /1 passed/,
    );
  },
);
