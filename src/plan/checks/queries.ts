import { typeName } from '../../expressions/type-name.js';
import { quote, type Place } from '../../support/errors.js';
import { resultQueriesOf } from '../graph.js';
import type { Plan } from '../nodes/plan.js';
import { byKind, ownWindowOf } from '../nodes/query-kinds.js';
import {
  ownerOf,
  type DeduplicateQuery,
  type GroupQuery,
  type QueryPlan,
  type RowsQuery,
  type TopQuery,
  type WindowQuery,
} from '../nodes/query-plan.js';
import { outputOf, streamOf, unionOf, type Stream } from '../streams.js';
import { checkAcrossZones } from './across-zones.js';
import { checkChanges, warnOfLateStart } from './changes.js';
import type { Findings } from './findings.js';
import { checkQueryWatermarkCalls } from './watermark-calls.js';
import { checkWindow } from './windows.js';

const typeNames = { instant: 'TIMESTAMP_LTZ', 'wall-clock': 'TIMESTAMP' };

function checkInputKinds(query: QueryPlan, plan: Plan, findings: Findings): void {
  const label = `query ${quote(ownerOf(query))}`;
  const window = ownWindowOf(query);
  const results = query.inputs.find((input) => streamOf(plan, input).window !== undefined);
  const records = query.inputs.find((input) => streamOf(plan, input).window === undefined);
  if (results !== undefined && records !== undefined) {
    findings.refuse(
      query.place,
      `${label} reads window results from ${quote(results.name)} and records from ${quote(records.name)}; its inputs must all be of one kind`,
    );
  }
  if (results !== undefined && window?.time === 'processing') {
    findings.refuse(
      window.place,
      `${label} reads window results, which are placed by their window_time, not by processing time`,
    );
  }
}

function checkTop(query: TopQuery, plan: Plan, findings: Findings): void {
  const input = unionOf(plan, query);
  if ((input.window === undefined && !input.retracts) || query.inputs.length > 1) {
    const message = `query ${quote(query.name)} ranks totals or the rows of a change stream, so it needs exactly one input with a window, a groupBy or a key`;
    findings.refuse(query.place, message);
  } else if (query.emitEvery !== undefined && !input.updates) {
    const message = `query ${quote(query.name)} has emit, but its input writes only final rows; give that emit too`;
    findings.refuse(query.place, message);
  }
  // Ties are broken by the group columns, which must then be comparable.
  const results = resultQueriesOf(plan, input);
  const keyTypes = results.map((result) =>
    outputOf(plan, result)
      .key?.map(({ type }) => typeName(type))
      .join(),
  );
  const other = keyTypes.findIndex((types) => types !== keyTypes[0]);
  if (other < 0) return;
  findings.refuse(
    query.place,
    `query ${quote(query.name)} ranks the results of ${quote(results[0].name)} and ${quote(results[other].name)} together, so their bounds and group columns must have the same types`,
  );
}

/** `user` is what needs the time, such as `a window`. */
function checkInputTimes({ lineages }: Stream, user: string, place: Place, plan: Plan, findings: Findings): void {
  const [first] = lineages;
  for (const { name, time, source } of lineages) {
    if (time === undefined && (source === undefined || source.eventTime !== undefined)) {
      const what = source === undefined ? `the totals of ${quote(name)}` : 'ranks';
      findings.refuse(place, `${user} needs an event time, but with no window ${what} have none; read the records`);
    } else if (time === undefined) {
      const fix = plan.language === 'yaml' ? 'eventTime: { column: ..., maxDelay: 1m }' : 'a WATERMARK';
      findings.refuse(place, `${user} needs an event time, but source ${quote(name)} has none; give it ${fix}`);
    } else if (first.time !== undefined && time !== first.time) {
      findings.refuse(
        place,
        `the event time of ${quote(first.name)} is a ${typeNames[first.time]} and that of ${quote(name)} is a ${typeNames[time]}; ${user} needs the same type from all its inputs`,
      );
    }
  }
}

function checkZoneColumn(query: WindowQuery, findings: Findings): void {
  const { timeZone, timeZonePlace, place } = query.window;
  if (timeZone === undefined || 'id' in timeZone) return;
  const { name, type } = query.inputColumns[timeZone.column];
  if (type.kind !== 'string') {
    findings.refuse(timeZonePlace ?? place, `the zone column ${quote(name)} must be a STRING`);
  }
}

function checkInputsAndWindow(query: RowsQuery | WindowQuery, plan: Plan, findings: Findings): void {
  checkInputKinds(query, plan, findings);
  if (query.window?.time === 'event')
    checkInputTimes(unionOf(plan, query), 'a window', query.window.place, plan, findings);
  if (query.window !== undefined) checkWindow(query.window, findings);
  checkAcrossZones(query, plan, findings);
}

function checkGroup(query: GroupQuery, plan: Plan, findings: Findings): void {
  const input = unionOf(plan, query);
  checkInputKinds(query, plan, findings);
  if (query.keep !== undefined && !input.updates && input.lineages.some(({ time }) => time !== undefined))
    checkInputTimes(input, 'keep', query.place, plan, findings);
  warnOfLateStart(plan, query, findings);
}

function checkDeduplicate(query: DeduplicateQuery, plan: Plan, findings: Findings): void {
  const input = unionOf(plan, query);
  if (input.window === undefined) return checkInputTimes(input, 'deduplicate', query.place, plan, findings);
  findings.refuse(
    query.place,
    `deduplicate takes records, but query ${quote(ownerOf(query))} reads window results, each of which comes once; put it on the source`,
  );
}

const checkKind = byKind<void, [Plan, Findings]>({
  rows: checkInputsAndWindow,
  lookup: checkInputKinds,
  unnest: checkInputKinds,
  deduplicate: checkDeduplicate,
  window(query, plan, findings) {
    checkInputsAndWindow(query, plan, findings);
    checkZoneColumn(query, findings);
    if (query.window.time === 'processing' && query.allowedLateness > 0) {
      findings.refuse(query.place, 'no record is late for a window on processing time; remove allowedLateness');
    }
  },
  changes: () => undefined,
  group: checkGroup,
  top: checkTop,
});

export function checkQuery(plan: Plan, query: QueryPlan, findings: Findings): void {
  checkKind(query, plan, findings);
  checkChanges(plan, query, findings);
  checkQueryWatermarkCalls(plan, query, findings);
}
