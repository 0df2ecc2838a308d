import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { host, spawnTethered } from '../services/processes.js';

export const thisBuild = fileURLToPath(new URL('../../dist/daymark.js', import.meta.url));

/** The Daymark processes of a chaos run. It notes every exit that it did not cause. */
export class Replicas {
  running = new Set();
  wrongExits = [];
  started = 0;

  constructor(env, logFile) {
    this.env = env;
    this.log = createWriteStream(logFile);
  }

  start(file, { endsByItself = false, build = thisBuild } = {}) {
    const name = `replica-${++this.started}`;
    const child = spawnTethered(process.execPath, [build, 'run', file], {
      env: this.env,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    const replica = { name, child, isFrozen: false, signal: undefined, lastWords: '' };
    child.stderr.setEncoding('utf8').on('data', (text) => {
      replica.lastWords = (replica.lastWords + text).slice(-3000);
      replica.port ??= /"port":(\d+)/.exec(text)?.[1];
      this.log.write(text.replace(/^(?=.)/gm, `${name} `));
    });
    replica.exited = once(child, 'close').then(([code, signal]) => {
      this.running.delete(replica);
      // Until it has logged anything, Node may not have installed the handler for SIGTERM.
      const endedBySignal = signal === replica.signal && (signal === 'SIGKILL' || replica.lastWords === '');
      const endedCleanly = code === 0 && (endsByItself || replica.signal !== undefined);
      if (!endedBySignal && !endedCleanly)
        this.wrongExits.push(`${name} ended with ${code ?? signal}: ${replica.lastWords}`);
    });
    this.running.add(replica);
    return replica;
  }

  end(replica, signal) {
    this.running.delete(replica);
    replica.signal = signal;
    replica.child.kill(signal);
    return replica.exited;
  }

  setFrozen(replica, isFrozen) {
    replica.isFrozen = isFrozen;
    replica.child.kill(isFrozen ? 'SIGSTOP' : 'SIGCONT');
  }

  /** What each replica says of its readiness and its lag. */
  async describe() {
    const ask = (port, path) =>
      fetch(`http://${host}:${port}${path}`, { signal: AbortSignal.timeout(5000) }).then(
        (reply) => reply.text(),
        String,
      );
    const answers = [...this.running].map(async ({ name, port, lastWords }) => {
      const lags = (await ask(port, '/metrics')).match(/^daymark_consumer_lag.*/gm) ?? [];
      return [`${name}: ${await ask(port, '/readyz')}`, ...lags, lastWords].join('\n');
    });
    return (await Promise.all(answers)).join('\n');
  }

  endAll(signal) {
    return Promise.all([...this.running].map((replica) => this.end(replica, signal)));
  }
}
