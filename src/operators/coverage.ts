import type { Line } from '../plan/grid/line.js';
import type { Coverage, PartialReach } from './operator.js';

export const fullCoverage: Coverage = { from: -Infinity, until: Infinity };
export const noPartialReach: PartialReach = { time: -Infinity, wallClockEnd: -Infinity };

/** Whether the window between two positions of a line reaches outside the coverage, and so may lack some input. */
export function isPartial(line: Line, start: number, end: number, { from, until }: Coverage): boolean {
  if (from === -Infinity && until === Infinity) return false;
  const { start: opensAt, closesAt } = line.boundsOf(start, end, 'instant');
  return opensAt < from || closesAt >= until;
}
