import { typeName } from '../../expressions/type-name.js';
import { quote } from '../../support/errors.js';
import { inputQueriesOf, resultQueriesOf, shapeOf, timeKindOf, windowOf } from '../lineage.js';
import type { Plan } from '../plan.js';
import type { QueryInput, QueryPlan, WindowPlan, WindowQuery } from '../query-plan.js';
import type { Findings } from './findings.js';
import { checkQueryWatermarkCalls } from './watermark-calls.js';
import { checkWindow } from './windows.js';

const typeNames = { instant: 'TIMESTAMP_LTZ', 'wall-clock': 'TIMESTAMP' };

function resultWindowOf(plan: Plan, input: QueryInput): WindowPlan | undefined {
  const query = input.from === 'query' ? plan.queries.find(({ name }) => name === input.name) : undefined;
  return query && windowOf(plan, query);
}

function checkInputKinds(plan: Plan, query: QueryPlan, findings: Findings): void {
  const label = `query ${quote(query.name)}`;
  const results = query.inputs.find((input) => resultWindowOf(plan, input) !== undefined);
  const records = query.inputs.find((input) => resultWindowOf(plan, input) === undefined);
  if (query.kind === 'top' && (records !== undefined || query.inputs.length > 1)) {
    findings.refuse(query.place, `${label} ranks the results of each window, so it needs exactly one windowed input`);
  } else if (results !== undefined && records !== undefined) {
    findings.refuse(
      query.place,
      `${label} reads window results from ${quote(results.name)} and records from ${quote(records.name)}; its inputs must all be of one kind`,
    );
  }
  if (results !== undefined && query.kind !== 'top' && query.window?.time === 'processing') {
    findings.refuse(
      query.window.place,
      `${label} reads window results, which are placed by their window_time, not by processing time`,
    );
  }
}

/** Ties are broken by the group columns, which must then be comparable. */
function checkRankedResults(plan: Plan, query: QueryPlan, findings: Findings): void {
  const results = inputQueriesOf(plan, query).flatMap((input) => resultQueriesOf(plan, input));
  const keyTypes = results.map((result) =>
    shapeOf(plan, result)
      .identity?.map(({ type }) => typeName(type))
      .join(),
  );
  const other = keyTypes.findIndex((types) => types !== keyTypes[0]);
  if (other < 0) return;
  findings.refuse(
    query.place,
    `query ${quote(query.name)} ranks the results of ${quote(results[0].name)} and ${quote(results[other].name)} together, so their bounds and group columns must have the same types`,
  );
}

function checkInputTimes(plan: Plan, query: QueryPlan, findings: Findings): void {
  if (query.kind === 'top' || query.window?.time !== 'event') return;
  const { place } = query.window;
  const visit = (input: QueryInput): QueryInput[] => {
    const passing = plan.queries.find(
      ({ name, kind }) => input.from === 'query' && name === input.name && kind !== 'window',
    );
    return passing === undefined ? [input] : passing.inputs.flatMap(visit);
  };
  const origins = query.inputs.flatMap(visit).map((input) => ({ ...input, kind: timeKindOf(plan, input) }));
  const [first] = origins;
  for (const { name, kind } of origins) {
    if (kind === undefined) {
      const fix = plan.language === 'yaml' ? 'eventTime: { column: ..., maxDelay: 1m }' : 'a WATERMARK';
      findings.refuse(place, `a window needs an event time, but source ${quote(name)} has none; give it ${fix}`);
    } else if (first.kind !== undefined && kind !== first.kind) {
      findings.refuse(
        place,
        `the event time of ${quote(first.name)} is a ${typeNames[first.kind]} and that of ${quote(name)} is a ${typeNames[kind]}; a window needs the same type from all its inputs`,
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
  } else if (
    !query.groupBy.some(({ expression }) => expression.kind === 'column' && expression.index === timeZone.column)
  ) {
    findings.refuse(
      timeZonePlace ?? place,
      `each zone has its own windows, so add the zone column ${quote(name)} to groupBy`,
    );
  }
}

export function checkQuery(plan: Plan, query: QueryPlan, findings: Findings): void {
  checkInputKinds(plan, query, findings);
  checkInputTimes(plan, query, findings);
  checkQueryWatermarkCalls(plan, query, findings);
  if (query.kind === 'top') checkRankedResults(plan, query, findings);
  if (query.kind !== 'top' && query.window !== undefined) checkWindow(query.window, findings);
  if (query.kind !== 'window') return;
  checkZoneColumn(query, findings);
  if (query.window.time === 'processing' && query.allowedLateness > 0) {
    findings.refuse(query.place, 'no record is late for a window on processing time; remove allowedLateness');
  }
}
