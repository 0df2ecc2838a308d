import { columnsReadBy } from '../../expressions/rewrite.js';
import { quote } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { listed } from '../../support/wording.js';
import type { Instant } from '../../time/instant.js';
import { findTimeZone } from '../../time/zones.js';
import { inputQueriesOf, resultQueriesOf, shapeOf, windowOf } from '../lineage.js';
import type { Plan } from '../plan.js';
import { windowResultColumns, type QueryPlan, type WindowPlan } from '../query-plan.js';
import type { SinkPlan } from '../sink-plan.js';
import type { Findings } from './findings.js';

/** Sinks in which a row replaces an earlier one with the same key. */
const keyedConnectors = ['kafka', 'mysql'];
/** Zone data spells out daylight saving for centuries ahead, so a zone that still changes has changes after this. */
const afterPastChanges = Date.UTC(2037, 0) as Instant;

/** The columns of the window result that an output column is made from, by their names there. */
function originsOf(plan: Plan, query: QueryPlan, column: number): string[] {
  const read = columnsReadBy(query.select[column].expression);
  if (query.kind === 'window') return read.map((index) => windowResultColumns(query)[index].name);
  const [input] = inputQueriesOf(plan, query);
  const mapping = query.inputs[0].columns;
  return read.flatMap((index) => {
    if (index >= query.inputColumns.length) return ['rank'];
    const inputIndexes = mapping === undefined ? [index] : columnsReadBy(mapping[index]);
    return [query.inputColumns[index].name, ...inputIndexes.flatMap((each) => originsOf(plan, input, each))];
  });
}

/** The parts of a result's identity that `key` leaves out. */
function missingFromKey(plan: Plan, query: QueryPlan, window: WindowPlan, key: readonly string[]): string[] {
  const covered = query.select.flatMap(({ name }, column) =>
    key.includes(name) ? originsOf(plan, query, column) : [],
  );
  // Cumulating windows share their start.
  const bounds =
    window.type === 'cumulate' ? ['window_end', 'window_time'] : ['window_start', 'window_end', 'window_time'];
  const groups = shapeOf(plan, query).identity?.slice(2) ?? [];
  return [
    ...(bounds.some((bound) => covered.includes(bound)) ? [] : [bounds[0]]),
    ...groups.map(({ name }) => name).filter((name) => !covered.includes(name)),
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
  const window = windowOf(plan, query);
  if (window === undefined) return;
  const missing = key === undefined ? [] : missingFromKey(plan, query, window, key);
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
  // A MySQL table's own hash keeps the parts of a union apart, and a user's key may well name a column that does.
  const hasDefaultKafkaKey = sink.connector.name === 'kafka' && sink.connector.options.key === undefined;
  for (const query of hasDefaultKafkaKey ? writers.flatMap((writer) => resultQueriesOf(plan, writer)) : writers) {
    const identity = shapeOf(plan, query).identity?.map(({ name }) => name);
    if (identity === undefined) continue;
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
  if (!keyedConnectors.includes(sink.connector.name)) return;
  const writers = plan.queries.filter(({ into }) => into.includes(sink.name));
  for (const query of writers) checkKeyOf(plan, sink, query, findings);
  warnOfSharedKeys(plan, sink, writers, findings);
}
