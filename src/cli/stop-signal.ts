import { constants } from 'node:os';

/** npm passes a terminal's Ctrl-C on to its child, which so gets it twice at once. */
const echoMillis = 1000;

/** What a shell reports for a process that the signal ended. */
export function exitCodeOf(name: NodeJS.Signals): number {
  return 128 + constants.signals[name];
}

/** Aborts on SIGTERM or SIGINT, with that name as the reason. Another Ctrl-C ends the process without waiting for the commit. */
export function stopSignal(): AbortSignal {
  const controller = new AbortController();
  let firstAt: number | undefined;
  const stop = (name: NodeJS.Signals): void => {
    firstAt ??= performance.now();
    if (name === 'SIGINT' && performance.now() - firstAt > echoMillis) process.exit(exitCodeOf(name));
    controller.abort(name);
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  return controller.signal;
}
