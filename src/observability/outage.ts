import type { RetryOptions } from '../support/retry.js';
import type { Telemetry } from './telemetry.js';

/** Options for `retryTransient` that count each failure and show the wait on the status page until it is over. */
export function reportingOutage(
  telemetry: Telemetry,
  stage: 'source' | 'sink',
  component: string,
  waitingFor = `${stage} ${component}`,
): Required<Pick<RetryOptions, 'waitingFor' | 'onFailure' | 'onWaitOver'>> {
  return {
    waitingFor,
    onFailure: () => telemetry({ kind: 'error', stage, component, type: 'unavailable', waitingFor }),
    onWaitOver: () => telemetry({ kind: 'wait-over', waitingFor }),
  };
}
