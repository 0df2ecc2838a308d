/** What cannot follow rows that change, and what may surprise those who do. */
import { quote } from '../../support/errors.js';
import { cannotForget } from '../changes/follow-changes.js';
import { cannotTakeBack } from '../changes/settle-rows.js';
import { queriesInto } from '../graph.js';
import type { Plan } from '../nodes/plan.js';
import { byKind } from '../nodes/query-kinds.js';
import { ownerOf, type GroupQuery, type QueryPlan } from '../nodes/query-plan.js';
import { hasChangeFormat, type SourcePlan } from '../nodes/source-plan.js';
import { outputOf, queryOf, unionOf, type Stream } from '../streams.js';
import type { Findings } from './findings.js';

const label = (query: QueryPlan): string => `query ${quote(ownerOf(query))}`;

function unnestFault(query: QueryPlan, { routes }: Stream, plan: Plan): string | undefined {
  const makers = routes.flatMap(([maker]) => queryOf(plan, maker) ?? []);
  if (!makers.some((maker) => maker.kind !== 'changes' && outputOf(plan, maker).updates)) return undefined;
  return `unnest in ${label(query)} cannot read results that are written again, since an element that has gone would stay in the sink; unnest before the totals are made`;
}

/** Why the query cannot follow its input, which updates. */
const faultOf = byKind<string | undefined, [Stream, Plan]>({
  rows: ({ window }, { retracts }) =>
    retracts && window?.time === 'processing'
      ? 'a window on processing time cannot follow rows that change'
      : undefined,
  lookup: () => undefined,
  unnest: unnestFault,
  deduplicate: (query, { retracts }) =>
    retracts
      ? `deduplicate takes records, but ${quote(ownerOf(query))} has rows that change, where a change that comes twice does no harm; remove it`
      : undefined,
  changes: () => undefined,
  window(query, { retracts }) {
    const { type, time } = query.window;
    if (!retracts || (type !== 'session' && time === 'event')) return undefined;
    const kind = type === 'session' ? 'a session' : 'a window on processing time';
    return `${label(query)} reads rows that change, and ${kind} cannot take a row back; use a tumbling, hopping or cumulating window on event time`;
  },
  group: (query, input) =>
    cannotForget(query, input)
      ? `${label(query)} reads rows that change and have no event time, so with keep it could be asked to take back a row that it has forgotten; give the source an eventTime, or remove keep`
      : undefined,
  top: () => undefined,
});

export function checkChanges(plan: Plan, query: QueryPlan, findings: Findings): void {
  const input = unionOf(plan, query);
  const fault = input.updates ? faultOf(query, input, plan) : undefined;
  if (fault !== undefined) findings.refuse(query.place, fault);
}

export function checkChangeSource({ name, place, changes, eventTime, columns }: SourcePlan, findings: Findings): void {
  if (changes?.keep !== undefined && eventTime === undefined) {
    findings.refuse(
      place,
      `keep counts from a row's event time, but source ${quote(name)} has none; give it an eventTime`,
    );
  }
  for (const column of changes?.key.map((index) => columns[index]) ?? []) {
    if (column.from !== 'metadata' || !/^(offset|timestamp|.*[.-]timestamp)$/.test(column.metadata)) continue;
    const fault = `the key of source ${quote(name)} holds ${quote(column.name)}, which differs in each change to a row`;
    findings.refuse(column.place, fault);
  }
}

/** `reason` says why a script's table is not read as a change stream. */
export function warnOfInsertsOnly(source: SourcePlan, reason: string | undefined, findings: Findings): void {
  if (source.changes !== undefined || !hasChangeFormat(source)) return;
  const cure = reason === undefined ? 'give it a key, such as key: id, to follow them' : `that is because ${reason}`;
  findings.warn(
    source.place,
    `source ${quote(source.name)} reads only inserts, so updates and deletes will be rejected; ${cure}`,
  );
}

export function warnOfLateStart(plan: Plan, query: GroupQuery, findings: Findings): void {
  for (const { name, connector } of unionOf(plan, query).sources) {
    const { startAt = 'earliest' } = connector.options;
    if (startAt === 'earliest') continue;
    findings.warn(
      query.place,
      `${label(query)} has no window, and source ${quote(name)} starts at ${startAt}, so its totals lack all that came before`,
    );
  }
}

/** In a run that ends, such sinks have been given the rows that are left. */
export function warnOfStaleLines(plan: Plan, findings: Findings): void {
  for (const sink of plan.sinks.filter(cannotTakeBack)) {
    for (const query of queriesInto(plan, sink.name).filter((each) => outputOf(plan, each).retracts)) {
      findings.warn(
        sink.place,
        `sink ${quote(sink.name)} gets a line for each version of a row of ${label(query)}, and none when a row is deleted; the format debezium-json writes every change`,
      );
    }
  }
}
