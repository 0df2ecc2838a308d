// Runs the built command line, as a user would.
import { fileURLToPath } from 'node:url';
import { spawnTethered } from '../../scripts/services/processes.js';

export const daymarkPath = fileURLToPath(new URL('../../dist/daymark.js', import.meta.url));

export interface DaymarkOptions {
  /** An undefined value removes the variable. */
  env?: Record<string, string | undefined>;
  stdin?: string | Buffer;
  cwd?: string;
}

export interface Outcome {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

/** The developer's own settings stay out. The test servers and a free HTTP port take their place. */
function environmentWith(env: DaymarkOptions['env']) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(DAYMARK_|NODE_ENV$)/.test(name));
  return {
    ...Object.fromEntries(inherited),
    DAYMARK_KAFKA_BROKERS: process.env.DAYMARK_TEST_KAFKA,
    DAYMARK_REGISTRY_URL: process.env.DAYMARK_TEST_REGISTRY,
    DAYMARK_HTTP_HOST: '127.0.0.1',
    DAYMARK_HTTP_PORT: '0',
    ...env,
  };
}

/** Starts a run that goes on until it ends or is stopped. It never outlives the test process. */
export function startDaymark(args: string[], { env, stdin, cwd }: DaymarkOptions = {}) {
  const child = spawnTethered(process.execPath, [daymarkPath, ...args], { cwd, env: environmentWith(env) });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  child.stdin.on('error', () => undefined).end(stdin);
  const exited = new Promise<Outcome>((resolve, reject) => {
    child.once('error', reject);
    child.once('close', (code: Outcome['code'], signal: Outcome['signal']) => resolve({ code, signal, ...output }));
  });
  return {
    pid: child.pid as number,
    exited,
    get stdout() {
      return output.stdout;
    },
    get stderr() {
      return output.stderr;
    },
    get isRunning() {
      return child.exitCode === null && child.signalCode === null;
    },
    kill: (signal: NodeJS.Signals) => void child.kill(signal),
    /** Sends a signal and waits for the exit. */
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return exited;
    },
  };
}

export function runDaymark(args: string[], options?: DaymarkOptions): Promise<Outcome> {
  return startDaymark(args, options).exited;
}
