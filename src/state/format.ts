/**
 * The versions of what a pipeline stores. The manifest says which one may be written, and is raised once every member
 * of a generation reads the next.
 *
 * 1. The first release.
 * 2. The shuffle may hold marks, which the first release would ignore. In the changelog, the rows that are due at one
 *    time and a snapshot may each be spread over several commits. Keyed queries send whole rows through the shuffle, and
 *    log their keys in the store's topic, as ledgers do with their values. Totals over rows that change have accumulators
 *    of their own, and totals with no window are stored as panes. The manifest may record edits, and partial results are
 *    then labelled with the edit that wrote them.
 */
import { FatalError } from '../support/errors.js';

export const formatVersion = 2;
/** That of task records and shuffle messages, and the one that every member reads. */
export const firstFormatVersion = 1;

/** Whether a window's rows and a snapshot may be spread over several commits. */
export function maySplit(version: number): boolean {
  return version >= 2;
}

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
