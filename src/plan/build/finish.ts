import { quote } from '../../support/errors.js';
import { withLastZones } from '../across-zones.js';
import { chooseChanges } from '../changes/first-release.js';
import { followChanges } from '../changes/follow-changes.js';
import { settleRows } from '../changes/settle-rows.js';
import { warnOfInsertsOnly, warnOfStaleLines } from '../checks/changes.js';
import { Findings } from '../checks/findings.js';
import { warnOfPatterns } from '../checks/patterns.js';
import { checkQuery } from '../checks/queries.js';
import { warnOfRollUp } from '../checks/roll-ups.js';
import { checkSink } from '../checks/sinks.js';
import { checkSource } from '../checks/sources.js';
import { checkTable } from '../checks/tables.js';
import { withPatternZones } from '../column-patterns.js';
import { queriesInto, takesSetAside, usesKafka } from '../graph.js';
import type { Catalog } from '../nodes/options.js';
import type { Plan } from '../nodes/plan.js';
import { inputsOf } from '../nodes/query-kinds.js';
import type { SourcePlan } from '../nodes/source-plan.js';
import { withDefaultSinks } from './default-sinks.js';

/** Kafka allows 249 characters, and the internal topics add to the name. */
const longestName = 200;

/** Why `name` cannot name a consumer group and begin the names of topics. */
export function pipelineNameFault(name: string): string | undefined {
  if (/^[\w.-]+$/.test(name) && name.length <= longestName) return undefined;
  const usable = name.replace(/[^\w.-]+/g, '-').replace(/^-|-$/g, '') || 'my-pipeline';
  return `the pipeline's name ${quote(name)} becomes part of topic names, which take up to ${longestName} of a-z, A-Z, 0-9, ".", "_" and "-"; try ${quote(usable.slice(0, 60))}`;
}

/** Makes every check that YAML and SQL share. A part that is left out of the draft is not missed. */
export function checkDraft(draft: Plan, catalog: Catalog, findings: Findings): void {
  checkPlan(followChanges(draft, true), catalog, findings);
}

function checkPlan(draft: Plan, catalog: Catalog, findings: Findings): void {
  const nameFault = usesKafka(draft) ? pipelineNameFault(draft.name) : undefined;
  if (nameFault !== undefined) findings.refuse({ file: draft.file }, nameFault);
  findings.checkZone(draft.timeZone, draft.timeZonePlace ?? { file: draft.file });
  if (draft.onStop === 'keep' && draft.sources.length > 0 && !usesKafka(draft)) {
    findings.refuse(
      { file: draft.file },
      'onStop: keep stores open windows in Kafka, and no source or sink here is Kafka; remove it',
    );
  }
  for (const table of draft.tables) checkTable(draft, table, catalog, findings);
  for (const source of draft.sources) checkSource(draft, source, catalog, findings);
  const zoned = withLastZones(draft);
  for (const query of zoned.queries) checkQuery(zoned, query, findings);
  for (const sink of draft.sinks) checkSink(draft, sink, findings);
}

/** A source that nothing reads would be consumed for nothing, and a sink that nothing writes would be emptied. */
function withoutUnusedParts(draft: Plan, findings: Findings): Plan {
  const inputs = draft.queries.flatMap(inputsOf);
  const sources = draft.sources.filter(({ name }) =>
    inputs.some((input) => input.from === 'source' && input.name === name),
  );
  const tables = draft.tables.filter(({ name }) =>
    draft.queries.some((query) => query.kind === 'lookup' && query.lookup.table === name),
  );
  const sinks = draft.sinks.filter(
    ({ name }) => queriesInto(draft, name).length > 0 || takesSetAside({ ...draft, sources }, name),
  );
  for (const { name, place } of draft.sources.filter((source) => !sources.includes(source))) {
    findings.warn(place, `no query reads source ${quote(name)}, so it is left out`);
  }
  for (const { name, place } of draft.tables.filter((table) => !tables.includes(table))) {
    findings.warn(place, `no lookup reads table ${quote(name)}, so it is left out`);
  }
  for (const { name, place } of draft.sinks.filter((sink) => !sinks.includes(sink))) {
    findings.warn(place, `nothing goes into sink ${quote(name)}, so it is left out`);
  }
  return { ...draft, tables, sources, sinks };
}

/** Whether the run ends by closing all that is open. */
function endsClosed({ sources, onStop }: Plan, catalog: Catalog): boolean {
  const isBounded = ({ connector }: SourcePlan): boolean | undefined =>
    catalog.sources.find(({ name }) => name === connector.name)?.isBounded?.(connector.options);
  return onStop === 'close' && sources.every(isBounded);
}

/** Takes a plan that has passed its checks. */
function completed(checked: Plan, catalog: Catalog, findings: Findings): Plan {
  const used = withoutUnusedParts(withLastZones(checked), findings);
  // These need a whole plan, whose patterns and windows are valid.
  warnOfPatterns(used, findings);
  for (const query of used.queries) warnOfRollUp(query, used, findings);
  const settled = settleRows(used, endsClosed(used, catalog));
  warnOfStaleLines(settled, findings);
  const [tables, sources] = [used.tables.map(withPatternZones), used.sources.map(withPatternZones)];
  return withDefaultSinks({ ...settled, tables, sources }, catalog, findings.errors);
}

/** Checks a compiled pipeline, and adds its warnings and its default sinks. Throws all of its errors together. */
export function finishPlan(draft: Plan, catalog: Catalog): Plan {
  const findings = new Findings();
  const { plan: chosen, earlier, reason } = chooseChanges(draft, endsClosed(draft, catalog));
  for (const { place, message } of chosen.warnings) findings.warn(place, message);
  checkPlan(chosen, catalog, findings);
  findings.throwIfRefused();
  const plan = completed(chosen, catalog, findings);
  for (const source of plan.sources) warnOfInsertsOnly(source, reason, findings);
  findings.throwIfRefused();
  const finished = { ...plan, warnings: findings.orderedWarnings() };
  if (earlier === undefined) return finished;
  const { sources, queries } = completed(earlier, catalog, new Findings());
  return { ...finished, firstReleaseGraph: { sources, queries } };
}
