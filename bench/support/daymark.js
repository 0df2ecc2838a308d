import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scratchFolder } from '../../scripts/services/processes.js';
import { measure } from './measure.js';

export const daymarkEntry = fileURLToPath(new URL('../../dist/daymark.js', import.meta.url));

/** Runs a pipeline, given as an object or as a SQL script, with the default settings. Gives what the process cost. */
export async function runDaymark(pipeline, env, entry = daymarkEntry, [command, ...flags] = ['run']) {
  const folder = scratchFolder('pipeline');
  try {
    const isScript = typeof pipeline === 'string';
    const file = join(folder.path, isScript ? 'pipeline.sql' : 'pipeline.yaml');
    await writeFile(file, isScript ? pipeline : JSON.stringify(pipeline, null, 2));
    return await measure(process.execPath, [entry, command, file, ...flags], { DAYMARK_HTTP_PORT: '0', ...env });
  } finally {
    await folder.remove();
  }
}
