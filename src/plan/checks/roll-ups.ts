/** Warns of windows over other windows' results whose totals would differ from those of the records themselves. */
import type { AggregateCall } from '../../expressions/expression.js';
import { quote } from '../../support/errors.js';
import { formatDuration, formatMillis, lengthOf } from '../../time/duration.js';
import { formatSqlWallClock } from '../../time/format.js';
import { millisPerDay, millisPerHour, millisPerMinute, millisPerSecond } from '../../time/instant.js';
import { ranksAcrossZones } from '../across-zones.js';
import { queriesReachedBy } from '../graph.js';
import { findStraddle, type Straddle, type ZonePair } from '../grid/straddle.js';
import type { Plan } from '../nodes/plan.js';
import { byKind, isStateful, takesChanges } from '../nodes/query-kinds.js';
import {
  zoneColumnOf,
  type GridWindow,
  type QueryPlan,
  type RowsQuery,
  type WindowQuery,
} from '../nodes/query-plan.js';
import { producerOf, queryOf, unionOf } from '../streams.js';
import type { Findings } from './findings.js';
import { rollUpInputsOf, type RollUpInput } from './roll-up-inputs.js';

const roundSizes = [millisPerDay, millisPerHour, ...[30, 15, 5, 1].map((n) => n * millisPerMinute), millisPerSecond];
const readRecords = 'read the records themselves';

function describe(window: GridWindow): string {
  const size = formatDuration(window.size);
  const offset = window.offset.count === 0 ? '' : ` with an offset of ${formatDuration(window.offset)}`;
  if (window.type === 'hop') return `hops of ${size} every ${formatDuration(window.slide)}${offset}`;
  if (window.type === 'cumulate') return `cumulations of ${size} in steps of ${formatDuration(window.step)}${offset}`;
  return `windows of ${size}${offset}`;
}

function firstStraddle(fine: GridWindow, coarse: GridWindow, pairs: readonly ZonePair[]): Straddle | undefined {
  for (const zones of pairs) {
    const straddle = findStraddle(fine, coarse, zones);
    if (straddle !== undefined) return straddle;
  }
  return undefined;
}

function example({ zones, start, end, bound }: Straddle, hasZones: boolean): string {
  const shown = (wallClock: number): string => formatSqlWallClock(wallClock).replace(/:00$/, '');
  const [fineZone, coarseZone] = [zones.fine, zones.coarse].map(({ id }) => (hasZones ? ` in ${id}` : ''));
  return `the one from ${shown(start)} to ${shown(end)}${fineZone} crosses ${shown(bound)}${coarseZone}, and counts wholly after it`;
}

/** Each cure is tried before it is offered. */
function curesFor(fine: GridWindow, coarse: GridWindow, { fine: { name }, zones }: RollUpInput): string[] {
  const fits = (window: GridWindow, pairs = zones): boolean => firstStraddle(window, coarse, pairs) === undefined;
  const cures: string[] = [];
  const sharedZones = [...new Set(zones.map((pair) => pair.coarse))].map((zone) => ({ fine: zone, coarse: zone }));
  if (fits(fine, sharedZones)) cures.push('give both windows the same timeZone');
  const size = roundSizes.find(
    (count) =>
      (fine.size.unit === 'months' || count <= lengthOf(fine.size)) &&
      fits({ ...fine, type: 'tumble', size: { unit: 'millis', count }, offset: { unit: 'millis', count: 0 } }),
  );
  if (size !== undefined) {
    const offset = fine.offset.count === 0 ? '' : ' with no offset';
    cures.push(`give ${quote(name)} tumbling windows of ${formatMillis(size)}${offset}`);
  }
  return [...cures, readRecords];
}

function misfit(input: RollUpInput, coarse: GridWindow): string | undefined {
  const { name, window: fine } = input.fine;
  const into = `do not fit evenly into ${describe(coarse)}`;
  if (fine.type === 'session') {
    return `sessions from ${quote(name)} ${into}: one that begins a moment before a window ends counts wholly in a later one; for totals by time, ${readRecords}`;
  }
  const straddle = firstStraddle(fine, coarse, input.zones);
  if (straddle === undefined) return undefined;
  const subject = `${describe(fine)} from ${quote(name)}`;
  const split: GridWindow = { ...fine, repeatedHour: 'split' };
  const everyday = firstStraddle(split, coarse, input.zones);
  if (everyday !== undefined) {
    const cures = curesFor(split, coarse, input).join(', or ');
    return `${subject} ${into}: ${example(everyday, fine.timeZone !== undefined && fine.lastZone === undefined)}; ${cures}`;
  }
  const fault = input.zonesVary ? `can cross the bounds of ${describe(coarse)} in some zones` : into;
  return `when clocks go back, ${subject} hold both passes of the repeated hour, and ${fault}: ${example(straddle, true)}; give ${quote(name)} repeatedHour: split and bounds: instant`;
}

/** The greatest or the last of overlapping results makes sense, but their sum holds a record several times. */
function overlap({ name, window }: WindowQuery, aggregates: readonly AggregateCall[]): string | undefined {
  if (window.type !== 'cumulate') return undefined;
  const isOneStep = window.step.unit === window.size.unit && window.step.count === window.size.count;
  if (isOneStep || !aggregates.some((aggregate) => aggregate.name === 'SUM')) return undefined;
  const step = formatDuration(window.step);
  return `${describe(window)} from ${quote(name)} overlap, so they do not fit into a SUM: a record of the first ${step} counts again at every later step; give ${quote(name)} tumbling windows of ${step}, or ${readRecords}`;
}

/** The rows of a ranking across zones have one time, which is another day on most of their own clocks. */
function rankingMisfit(plan: Plan, query: RowsQuery | WindowQuery): string | undefined {
  const ranking = unionOf(plan, query)
    .routes.map(([origin]) => queryOf(plan, origin))
    .find((origin) => origin?.kind === 'top' && ranksAcrossZones(origin, unionOf(plan, origin)));
  if (ranking === undefined) return undefined;
  return `the rows that ${quote(ranking.name)} ranks across zones do not fit into windows in each row's zone, since they count where their window ends at UTC-12; put the zone in partitionBy, or ${readRecords}`;
}

function warnOfMisfits(
  plan: Plan,
  query: RowsQuery | WindowQuery,
  aggregates: readonly AggregateCall[],
  findings: Findings,
): void {
  const { window } = query;
  if (window === undefined) return;
  const ranked = zoneColumnOf(window) === undefined ? undefined : rankingMisfit(plan, query);
  if (ranked !== undefined) findings.warn(window.place, ranked);
  for (const input of rollUpInputsOf(plan, query, window)) {
    // A hop's or a session's overlap is already a misfit.
    const fault = (window.type === 'session' ? undefined : misfit(input, window)) ?? overlap(input.fine, aggregates);
    if (fault !== undefined) findings.warn(window.place, fault);
  }
}

function warnOfUnseenEmit(plan: Plan, query: WindowQuery, findings: Findings): void {
  if (query.emitEvery === undefined) return;
  const readers = queriesReachedBy(plan, producerOf(query));
  if (readers.some(takesChanges)) return;
  if ([query, ...readers.filter((reader) => !isStateful(reader))].some(({ into }) => into.length > 0)) return;
  // A script's early-fire setting is for all of its windows, and cannot be taken off one.
  const sharesSetting = (other: QueryPlan): boolean => 'emitEvery' in other && other.emitEvery === query.emitEvery;
  if (plan.language === 'sql' && readers.some(sharesSetting)) return;
  findings.warn(
    query.place,
    `the emit of query ${quote(query.name)} reaches no sink, since a window or a ranking over it sees final rows only; write its rows to a sink, or give that one emit too`,
  );
}

export const warnOfRollUp = byKind<void, [Plan, Findings]>({
  rows: (query, plan, findings) => warnOfMisfits(plan, query, [], findings),
  window(query, plan, findings) {
    warnOfUnseenEmit(plan, query, findings);
    warnOfMisfits(plan, query, query.aggregates, findings);
  },
  lookup: () => undefined,
  unnest: () => undefined,
  deduplicate: () => undefined,
  changes: () => undefined,
  group: () => undefined,
  top: () => undefined,
});
