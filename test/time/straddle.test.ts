import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gridOf, windowsAt } from '../../src/plan/grid/grid.js';
import { findStraddle } from '../../src/plan/grid/straddle.js';
import type { GridWindow } from '../../src/plan/nodes/query-plan.js';
import { parseDuration } from '../../src/time/duration.js';
import { startOfZoneDataYear } from '../../src/time/zone-data.js';
import { timeZoneOf } from '../../src/time/zones.js';

const quarterHour = 900_000;
const ids = ['UTC', 'Europe/London', 'Europe/Berlin', 'America/New_York', 'Asia/Kolkata', 'Australia/Lord_Howe'];
const zones = fc.constantFrom(...ids).map(timeZoneOf);

const tumbles = (...sizes: string[]) =>
  fc.record({
    type: fc.constant('tumble'),
    size: fc.constantFrom(...sizes).map(parseDuration),
    offset: fc.constantFrom('0', '0', '0', '30m', '6h').map(parseDuration),
    repeatedHour: fc.constantFrom('merge', 'split'),
    bounds: fc.constant('instant'),
  }) as fc.Arbitrary<GridWindow>;

/** Whether any record in the year from `start` would be counted in another window after a roll-up than when read directly. */
function misplacesRecords(fine: GridWindow, coarse: GridWindow, pair, start: number): boolean {
  const [fineGrid, { slices, line }] = [gridOf(fine, pair.fine), gridOf(coarse, pair.coarse)];
  const windowOf = (time: number) => slices.floor(line.positionOf(time));
  for (let time = start; time < start + 366 * 96 * quarterHour; time += quarterHour) {
    if (windowOf(time) !== windowOf(windowsAt(fineGrid, fine, time)[0].closesAt)) return true;
  }
  return false;
}

test('a straddle is found exactly where a roll-up would misplace a record', { timeout: 120_000 }, () => {
  const pairs = fc.record({ fine: zones, coarse: zones });
  fc.assert(
    fc.property(
      tumbles('30m', '1h', '2h', '1d'),
      tumbles('1h', '6h', '1d', '1 week', '1 month'),
      pairs,
      (fine, coarse, pair) => {
        const straddle = findStraddle(fine, coarse, pair);
        const start = straddle ? straddle.bound - 960 * quarterHour : startOfZoneDataYear();
        expect(misplacesRecords(fine, coarse, pair, start)).toBe(straddle !== undefined);
      },
    ),
    { seed: 1, numRuns: 200 },
  );
});
