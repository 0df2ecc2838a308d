// The entry point of a worker thread. It reports through the main thread, which owns the log and the metrics.
import { parentPort, workerData } from 'node:worker_threads';
import type { Logger, LogLevel } from '../../support/logger.js';
import { runOnKafka } from '../kafka-host/host.js';
import type { RunContext } from '../run-context.js';
import { failureOf, type ThreadData, type ThreadMessage } from './messages.js';

const { plan, settings, index, run } = workerData as ThreadData;
const post = (message: ThreadMessage): void => parentPort?.postMessage(message);
const logAt =
  (level: LogLevel): Logger[LogLevel] =>
  (message, fields) =>
    post({ kind: 'log', level, message, fields });

const stopping = new AbortController();
parentPort?.once('message', () => stopping.abort());
const context: RunContext = {
  settings,
  log: { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') },
  telemetry: (event) => post({ kind: 'telemetry', event }),
  signal: stopping.signal,
  now: Date.now,
};
post({ kind: 'ended', failure: await runOnKafka(plan, context, { index, run }).then(() => undefined, failureOf) });
