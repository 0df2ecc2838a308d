import type { Settings } from '../../config/settings.js';
import type { TelemetryEvent } from '../../observability/telemetry.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { FatalError, PipelineError, type Problem } from '../../support/errors.js';
import type { LogFields, LogLevel } from '../../support/logger.js';

export interface ThreadData {
  readonly plan: Plan;
  readonly settings: Settings;
  readonly index: number;
  readonly run: number;
}

/** An error loses its class between threads, and the class decides the message and the exit code. */
export type Failure =
  | { readonly type: 'pipeline'; readonly problems: readonly Problem[] }
  | { readonly type: 'fatal'; readonly message: string }
  | { readonly type: 'other'; readonly error: unknown };

/** What a thread tells the main one. The only message the other way means "stop". */
export type ThreadMessage =
  | { readonly kind: 'log'; readonly level: LogLevel; readonly message: string; readonly fields?: LogFields }
  | { readonly kind: 'telemetry'; readonly event: TelemetryEvent }
  | { readonly kind: 'ended'; readonly failure?: Failure };

export function failureOf(error: unknown): Failure {
  if (error instanceof PipelineError) return { type: 'pipeline', problems: error.problems };
  return error instanceof FatalError ? { type: 'fatal', message: error.message } : { type: 'other', error };
}

export function errorOf(failure: Failure): unknown {
  switch (failure.type) {
    case 'pipeline':
      return new PipelineError(failure.problems);
    case 'fatal':
      return new FatalError(failure.message);
    case 'other':
      return failure.error;
  }
}
