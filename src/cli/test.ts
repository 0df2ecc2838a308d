import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { glob } from 'tinyglobby';
import { loadSettings } from '../config/load-settings.js';
import { readTextFile } from '../config/read-text-file.js';
import { PipelineError } from '../support/errors.js';
import { exitCodes } from './failure.js';
import type { SettingFlags } from './setting-flags.js';
import { runTestFile, testFileEnding } from './testing/test-file.js';

/** A folder stands for the test files in it, and a pipeline for the one beside it. */
const testOutline = 'tests: [{ name: one day, steps: [{ send: [EVENT, ...] }, { expect: { SINK: [ROW, ...] } }] }]';

async function testFilesOf(path: string): Promise<string[]> {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    const found = await glob('**/*.test.{yaml,yml}', { cwd: path, ignore: ['**/node_modules'] });
    if (found.length > 0) return found.sort().map((file) => join(path, file));
    throw new PipelineError('the folder holds no file whose name ends in .test.yaml', { file: path });
  }
  if (testFileEnding.test(path) || /^["']?tests["']?\s*:/m.test(await readTextFile(path, 'the test file')))
    return [path];
  const candidates = ['.test.yaml', '.test.yml'].map((ending) => path.replace(/(\.\w+)?$/, ending));
  const beside = candidates.find((file) => existsSync(file));
  if (beside !== undefined) return [beside];
  throw new PipelineError(`this file holds no tests; write them in ${candidates[0]}, like this: ${testOutline}`, {
    file: path,
  });
}

export async function testCommand(paths: readonly string[], flags: SettingFlags): Promise<number> {
  const { registry } = loadSettings({ flags });
  const files = new Set((await Promise.all(paths.map(testFilesOf))).flat());
  const print = (line: string): boolean => process.stdout.write(`${line}\n`);
  let [passed, failed] = [0, 0];
  for (const file of files) {
    const outcomes = await runTestFile(file, { registry });
    print(file);
    for (const { name, failure } of outcomes) {
      print(`  ${failure === undefined ? 'ok  ' : 'FAIL'} ${name}`);
      if (failure === undefined) passed++;
      else failed++;
      for (const line of failure?.split('\n') ?? []) print(`       ${line}`);
    }
  }
  print(`${passed} passed, ${failed} failed`);
  return failed === 0 ? exitCodes.done : exitCodes.failed;
}
