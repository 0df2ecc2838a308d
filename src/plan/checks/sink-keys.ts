import { quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import type { Instant } from '../../time/instant.js';
import { findTimeZone } from '../../time/zones.js';
import { queriesInto, resultQueriesOf } from '../graph.js';
import { isBound } from '../key-columns.js';
import type { Plan } from '../nodes/plan.js';
import type { QueryPlan, WindowPlan } from '../nodes/query-plan.js';
import type { SinkPlan } from '../nodes/sink-plan.js';
import { outputOf, type Stream } from '../streams.js';
import type { Findings } from './findings.js';

/** Zone data spells out daylight saving for centuries ahead, so a zone that still changes has changes after this. */
const afterPastChanges = Date.UTC(2037, 0) as Instant;

/** The parts of a stream's key that the sink's `key` leaves out. */
function missingFromKey(stream: Stream, window: WindowPlan, key: readonly string[]): string[] {
  const origins = stream.lineages.find(({ aggregation }) => aggregation?.window === window)?.columns ?? [];
  const covered = origins.flatMap(({ madeFrom }, index) => (key.includes(stream.columns[index].name) ? madeFrom : []));
  // Cumulating windows share their start.
  const bounds =
    window.type === 'cumulate' ? ['window_end', 'window_time'] : ['window_start', 'window_end', 'window_time'];
  const others = stream.key?.filter((column) => !isBound(column)) ?? [];
  return [
    ...(bounds.some((bound) => covered.includes(bound)) ? [] : [bounds[0]]),
    ...others.map(({ name }) => name).filter((name) => !covered.includes(name)),
  ];
}

function canRepeatBounds(window: WindowPlan): boolean {
  const { timeZone } = window;
  if (window.type !== 'session' || window.gapClock !== 'elapsed' || window.bounds === 'instant' || !timeZone)
    return false;
  return !('id' in timeZone) || Number.isFinite(findTimeZone(timeZone.id)?.spanAt(afterPastChanges).until);
}

function checkKeyOf(plan: Plan, sink: SinkPlan, query: QueryPlan, findings: Findings): void {
  const key = sink.connector.options.key as readonly string[] | undefined;
  const columns = query.select.map(({ name }) => name);
  const unknown = key?.find((name) => !columns.includes(name));
  const [sinkLabel, queryLabel] = [`sink ${quote(sink.name)}`, `query ${quote(query.name)}`];
  if (unknown !== undefined) {
    const fix = didYouMean(unknown, columns) || `; it has ${listed(columns, 'and')}`;
    findings.refuse(sink.place, `the key of ${sinkLabel} names ${quote(unknown)}, which ${queryLabel} lacks${fix}`);
    return;
  }
  const stream = outputOf(plan, query);
  const { window } = stream;
  if (window === undefined) return;
  const missing = key === undefined ? [] : missingFromKey(stream, window, key);
  if (missing.length > 0) {
    findings.warn(
      sink.place,
      `distinct results of ${queryLabel} could collide in the key of ${sinkLabel} and replace each other; add ${listed(missing, 'and')} to the key`,
    );
  } else if (canRepeatBounds(window)) {
    findings.warn(
      window.place,
      `when clocks go back, two sessions of ${queryLabel} could have the same wall-clock bounds and collide in the key of ${sinkLabel}; use bounds: instant`,
    );
  }
}

function warnOfSharedKeys(plan: Plan, sink: SinkPlan, writers: readonly QueryPlan[], findings: Findings): void {
  const seen = new Map<string, string>();
  // A user's key may well name a column that tells the parts of a union apart.
  const mixesRoutes = !sink.connector.traits?.keysRoutesApart && sink.connector.options.key === undefined;
  const makers = writers.flatMap((writer) => resultQueriesOf(plan, outputOf(plan, writer)));
  for (const query of mixesRoutes ? makers : writers) {
    const { key, retracts } = outputOf(plan, query);
    const identity = key?.map(({ name }) => name);
    // Changing rows that share a key of the user's meet in one query, where the latest stands.
    if (identity === undefined || (retracts && sink.connector.options.key !== undefined)) continue;
    const keyColumns = JSON.stringify(sink.connector.options.key ?? identity);
    const other = seen.get(keyColumns);
    seen.set(keyColumns, query.name);
    if (other === undefined) continue;
    findings.warn(
      sink.place,
      `results of ${quote(other)} and ${quote(query.name)} could collide in the key of sink ${quote(sink.name)}; use two sinks, or a key with a column that tells them apart`,
    );
  }
}

/** Warns wherever one window's row could replace another's. */
export function checkSinkKey(plan: Plan, sink: SinkPlan, findings: Findings): void {
  if (!sink.connector.traits?.isKeyed) return;
  const writers = queriesInto(plan, sink.name);
  for (const query of writers) checkKeyOf(plan, sink, query, findings);
  warnOfSharedKeys(plan, sink, writers, findings);
}
