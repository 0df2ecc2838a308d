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
  readonly onFailure?: (error: TransientError) => void;
}

/** Repeats `attempt` with back-off while it throws a TransientError. Aborting the signal ends the wait with that error. */
export async function retryTransient<T>(attempt: () => Promise<T>, options: RetryOptions): Promise<T> {
  const { waitingFor, log, signal, onFailure } = options;
  for (let delayMs = firstDelayMs; ; delayMs = Math.min(delayMs * 2, longestDelayMs)) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof TransientError) || signal.aborted) throw error;
      onFailure?.(error);
      log.warn(`waiting for ${waitingFor}: ${error.message}`, { retryInMs: delayMs });
      await sleep(delayMs, undefined, { signal }).catch(() => Promise.reject(error));
    }
  }
}
