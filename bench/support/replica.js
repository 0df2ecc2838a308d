import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { host, scratchFolder, spawnTethered } from '../../scripts/services/processes.js';
import { daymarkEntry } from './daymark.js';

const patienceMs = 300_000;

/** A Daymark process with the default settings, which runs until it is stopped. */
export class Replica {
  #child;
  #exited;
  #log = [];

  constructor(pipeline, env) {
    const folder = scratchFolder('pipeline');
    const file = join(folder.path, 'pipeline.yaml');
    writeFileSync(file, JSON.stringify(pipeline, null, 2));
    this.#child = spawnTethered(process.execPath, [daymarkEntry, 'run', file], {
      env: { ...process.env, DAYMARK_HTTP_PORT: '0', ...env },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    createInterface({ input: this.#child.stderr }).on('line', (line) => this.#log.push(line));
    this.#exited = once(this.#child, 'close').finally(folder.remove);
  }

  /** Starts one, and waits until it has restored its tasks. */
  static async start(pipeline, env) {
    const replica = new Replica(pipeline, env);
    await replica.until('it serves its status', () => replica.logged('serving status'));
    await replica.until('it runs', async () => (await replica.status()).workers[0]?.phase === 'running');
    return replica;
  }

  get pid() {
    return this.#child.pid;
  }

  /** The fields of the latest log line that holds `text`. */
  logged(text) {
    const line = this.#log.findLast((candidate) => candidate.includes(text));
    return line && JSON.parse(line);
  }

  async status() {
    // A busy replica may close a connection that was kept alive just as it is used again.
    const request = get({ host, port: this.logged('serving status').port, path: '/status.json', agent: false });
    const [response] = await once(request, 'response');
    return json(response);
  }

  /** Waits for a condition, and fails with the log if the replica ends first or nothing comes of it. */
  async until(what, condition) {
    for (const deadline = performance.now() + patienceMs; !(await condition()); await sleep(100)) {
      const hasEnded = this.#child.exitCode !== null || this.#child.signalCode !== null;
      if (hasEnded || performance.now() > deadline) throw this.#failure(`gave up waiting until ${what}`);
    }
  }

  async stop(signal = 'SIGTERM') {
    this.#child.kill(signal);
    const [code, endedBy] = await this.#exited;
    if (code !== 0 && !(signal === 'SIGKILL' && endedBy === signal))
      throw this.#failure(`it ended with ${code ?? endedBy}`);
  }

  #failure(message) {
    return new Error(`${message}; the replica's log ends:\n${this.#log.slice(-20).join('\n')}`);
  }
}
