import { setTimeout as sleep } from 'node:timers/promises';
import { TransientError } from './errors.js';
import type { Logger } from './logger.js';

const firstDelayMs = 100;
const longestDelayMs = 5000;

export interface RetryOptions {
  /** Completes "waiting for …" in the log. */
  readonly waitingFor: string;
  readonly log: Logger;
  readonly signal: AbortSignal;
  readonly onFailure?: () => void;
  /** Called when a run of failures ends, however it ends. */
  readonly onWaitOver?: () => void;
}

/** Repeats `attempt` with back-off while it throws a TransientError. Aborting the signal ends the wait with that error. */
export async function retryTransient<T>(attempt: () => Promise<T>, options: RetryOptions): Promise<T> {
  const { waitingFor, log, signal, onFailure, onWaitOver } = options;
  let hasFailed = false;
  try {
    for (let delayMs = firstDelayMs; ; delayMs = Math.min(delayMs * 2, longestDelayMs)) {
      try {
        return await attempt();
      } catch (error) {
        if (!(error instanceof TransientError) || signal.aborted) throw error;
        hasFailed = true;
        onFailure?.();
        log.warn(`waiting for ${waitingFor}: ${error.message}`, { retryInMs: delayMs });
        await sleep(delayMs, undefined, { signal }).catch(() => Promise.reject(error));
      }
    }
  } finally {
    if (hasFailed) onWaitOver?.();
  }
}
