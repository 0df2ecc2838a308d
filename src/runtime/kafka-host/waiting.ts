/** Ends a wait because the group is rebalancing or the run is stopping. Nothing has gone wrong. */
export class Interruption extends Error {}

/** The stored state no longer goes with the plan that the worker has prepared, so it prepares afresh. */
export class PlanOutdated extends Error {}

/** The outcome of `work`, or an Interruption once the signal has been aborted for `graceMs`. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal, graceMs = 0): Promise<T> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const giveUp = (): void => {
      timer = setTimeout(() => reject(new Interruption()), graceMs);
    };
    if (signal.aborted) giveUp();
    else signal.addEventListener('abort', giveUp);
    void work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', giveUp);
    });
  });
}
