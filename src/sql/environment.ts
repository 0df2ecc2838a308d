import { loadUserFunctions } from './user-functions/load.js';
import { timeZoneOf } from '../time/zones.js';
import type { Dialect } from '../expressions/expression.js';
import type { Environment } from '../expressions/function-definition.js';

export interface EnvironmentSettings {
  /** A zone id that has been checked. */
  readonly timeZone: string;
  readonly dialect: Dialect;
  /** Absolute paths. */
  readonly functionModules: readonly string[];
}

/** A module that cannot be loaded, or that declares a function wrongly, is a PipelineError. */
export async function loadEnvironment({
  timeZone,
  dialect,
  functionModules,
}: EnvironmentSettings): Promise<Environment> {
  return { timeZone: timeZoneOf(timeZone), dialect, userFunctions: await loadUserFunctions(functionModules, dialect) };
}
