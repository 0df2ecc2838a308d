/**
 * The versions of what a pipeline stores. Each record is written under the oldest version whose readers treat it
 * rightly, so an upgrade alone never stands in the way of rolling back.
 *
 * 1. The first release.
 * 2. The same layouts. Only a manifest has this version, which keeps the first release away from a pipeline that was
 *    begun with marks, since it would write the windows that they leave out.
 */
import { FatalError } from '../support/errors.js';

export const formatVersion = 2;
/** That of task records, shuffle messages and changelog entries, and the one that every member reads. */
export const firstFormatVersion = 1;

export function isReadable(version: unknown): version is number {
  return Number.isInteger(version) && (version as number) >= firstFormatVersion && (version as number) <= formatVersion;
}

export function newerFormat(holder: string, version: number): FatalError {
  return new FatalError(
    `${holder} holds format version ${version}, and this Daymark reads up to version ${formatVersion}; ` +
      'run the newer Daymark that wrote it, or run `daymark reset` to start over',
  );
}

export function damagedState(finding: string): FatalError {
  return new FatalError(
    `the pipeline's stored state is damaged: ${finding}. It cannot resume exactly; run \`daymark reset\` to start over`,
  );
}
