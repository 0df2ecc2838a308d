// The real servers of a test run. All test files share them, so each names its topics and tables with `uniqueName`.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe } from 'vitest';
import { debianTool } from '../../scripts/services/debian.js';
import { ifAvailable, nothingMayBeLeftOut, serverVariables, type ServerName } from './availability.js';

function addressOf(server: ServerName): string {
  const address = process.env[serverVariables[server]];
  if (!address) throw new Error(`no ${server} is running; ask for it with describeWith, inside a test or a hook`);
  return address;
}

export const kafkaBrokers = () => addressOf('kafka').split(',');
/** With every right, and no database. */
export const mysqlUrl = () => addressOf('mysql');
export const mariadbUrl = () => addressOf('mariadb');
export const registryUrl = () => addressOf('registry');

/** A suite that needs servers. Without them it fails in CI, and elsewhere is left out by name. */
export function describeWith(servers: ServerName[], name: string, body: () => void) {
  const missing = servers.filter((server) => !process.env[serverVariables[server]]);
  if (missing.length === 0) return void describe(name, body);
  const reason = `"${name}" needs ${missing.join(' and ')}`;
  if (nothingMayBeLeftOut) throw new Error(reason);
  console.warn(`Left out: ${reason}`);
  describe.runIf(false)(name, (test) => test(`needs ${missing.join(' and ')}`));
}

/** A program from the PATH or from Debian's packages. Pair it with `describe.runIf(tool)`, and add `env` to its own. */
export function findTool(name: string, packages = [name]) {
  const get = (): Promise<{ command: string; env: Record<string, string> }> => debianTool(name, packages);
  return ifAvailable(name, `install ${packages.join(' and ')}`, get);
}

/** Fit for a topic, a group, a subject or a database. */
export function uniqueName(prefix: string): string {
  return `${prefix}${prefix.includes('-') ? '-' : '_'}${randomBytes(5).toString('hex')}`;
}

/** Asks until `condition` gives something truthy, and gives that. Throwing counts as "not yet". */
export async function waitFor<T>(
  condition: () => T | Promise<T>,
  { timeout = 90_000, interval = 50, what = String(condition) } = {},
): Promise<NonNullable<T>> {
  const deadline = Date.now() + timeout;
  for (let lastError: unknown; ; await sleep(interval)) {
    try {
      const result = await condition();
      if (result) return result;
    } catch (error) {
      lastError = error;
    }
    if (Date.now() > deadline) throw new Error(`waited ${timeout} ms for ${what}`, { cause: lastError });
  }
}
