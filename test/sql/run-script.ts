import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { compilePipeline } from '../../src/config/load-pipeline.js';
import { loadSettings } from '../../src/config/load-settings.js';
import type { Plan } from '../../src/plan/nodes/plan.js';
import { runPipeline } from '../../src/runtime/run.js';
import { PipelineError } from '../../src/support/errors.js';
import { silentLogger } from '../../src/support/logger.js';
import { folderWith, parseJsonLines } from '../support/files.js';

export const compile = (script: string, env: Record<string, string> = {}) =>
  compilePipeline(script, 'job.sql', { env });

/** The message with which a script is refused. */
export async function refusalOf(script: string, env?: Record<string, string>): Promise<string> {
  const outcome = await compile(script, env).catch((error) => error);
  if (outcome instanceof PipelineError) return outcome.message;
  throw outcome instanceof Error ? outcome : new Error('the script was accepted');
}

export function runPlan(plan: Plan, log = silentLogger): Promise<void> {
  const { signal } = new AbortController();
  const settings = loadSettings({ env: {} });
  return runPipeline(plan, { settings, log, signal, telemetry: () => undefined, now: Date.now });
}

export const linesOf = (path: string) =>
  existsSync(path) ? readFileSync(path, 'utf8').split('\n').filter(Boolean) : [];

/** A WITH clause for the JSON file `name` in the folder of `runScript`. */
export const onFile = (name: string, more = '') =>
  `WITH ('connector' = 'filesystem', 'path' = '\${FOLDER}/${name}', 'format' = 'json'${more && `, ${more}`})`;

/** Runs a script over files of JSON records. The result reads a file that the script wrote, in a fixed order. */
export async function runScript(script: string, inputs: Record<string, (object | string)[]> = {}) {
  const files = Object.entries(inputs).map(([name, records]) => [
    name,
    records.map((record) => `${typeof record === 'string' ? record : JSON.stringify(record)}\n`).join(''),
  ]);
  const folder = folderWith(Object.fromEntries(files));
  await runPlan(await compile(script, { FOLDER: folder }));
  return (name = 'out') => parseJsonLines(linesOf(join(folder, name)).sort().join('\n'));
}
