/** How far back the input of a query's windows lies. */
import { firstZoneLead, lastZoneDelay } from '../../time/zone-extremes.js';
import { timeZoneOf, utc } from '../../time/zones.js';
import { windowsAround } from '../grid/grid.js';
import type { GridWindow, WindowPlan } from '../nodes/query-plan.js';

/** Whether its windows begin at the same instants for every record. */
export function hasOneZone({ timeZone, lastZone }: WindowPlan): boolean {
  return lastZone === undefined && (timeZone === undefined || 'id' in timeZone);
}

/** Of the windows that close at or after a time, in any of their zones: when the first opens, and the first closes. */
export function firstWindowFrom(window: GridWindow, time: number): { opensAt: number; closesAt: number } {
  if (!Number.isFinite(time)) return { opensAt: time, closesAt: time };
  if (!hasOneZone(window)) {
    const [{ opensAt }] = windowsAround(window, utc, time - lastZoneDelay, 1);
    return { opensAt: opensAt - firstZoneLead, closesAt: time };
  }
  const { timeZone } = window;
  return windowsAround(window, timeZone && 'id' in timeZone ? timeZoneOf(timeZone.id) : utc, time, 1)[0];
}
