import type { Settings } from '../config/settings.js';
import type { Telemetry } from '../observability/telemetry.js';
import type { Logger } from '../support/logger.js';

/** What a host needs beside the plan. */
export interface RunContext {
  /** With the plan's own connections already merged in. */
  readonly settings: Settings;
  readonly log: Logger;
  readonly telemetry: Telemetry;
  /** Aborting it commits what was read and stops the run, closing no window. */
  readonly signal: AbortSignal;
  /** The clock, in epoch milliseconds. */
  readonly now: () => number;
}
