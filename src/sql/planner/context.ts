import type { Environment } from '../../expressions/function-definition.js';
import type { Problem } from '../../support/errors.js';
import type { QuerySettings } from '../script-settings.js';
import type { Limits } from './limits.js';

/** What every step of planning needs. */
export interface PlanningContext {
  readonly environment: Environment;
  readonly settings: QuerySettings;
  /** Milliseconds after which a quiet group is forgotten. Unlike the settings, it may differ between statements. */
  readonly stateTtl?: number;
  readonly limits: Limits;
  /** Takes the script's warnings. */
  readonly notes: Problem[];
}
