import type { Expression } from '../../expressions/expression.js';
import { printString } from '../../expressions/print.js';
import { someExpression } from '../../expressions/rewrite.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { allExpressionsOf, ownWindowOf } from '../../plan/nodes/query-kinds.js';
import type { QueryPlan } from '../../plan/nodes/query-plan.js';
import { hasChangeFormat } from '../../plan/nodes/source-plan.js';
import { formatProblem, PipelineError } from '../../support/errors.js';
import { listed } from '../../support/wording.js';
import { Draft, type Exported, type Servers } from './draft.js';
import { exportQuery } from './queries.js';
import { exportSink } from './sinks.js';
import { exportSource } from './sources.js';
import { zoneText } from './times.js';

/** The same pipeline as a Flink SQL script. Everything that Flink cannot express is refused together. */
export function exportPlan(plan: Plan, servers: Servers): string {
  const draft = new Draft(plan, servers, localZoneOf(plan));
  const file = { file: plan.file };
  if (plan.queries.length === 0)
    throw new PipelineError('the script reads no table, so there is no pipeline to export', file);
  if (plan.dialect === 'blink') draft.refuse(file, 'the blink dialect');
  if (plan.onStop === 'keep') draft.differs('Flink has no onStop: a bounded run ends by closing every window.');

  const sources = new Map(plan.sources.map((source) => [source.name, exportSource(source, draft)]));
  const views = new Map<QueryPlan, Exported>();
  const queries = new Map<string, Exported>();
  for (const query of plan.queries) {
    const view = exportQuery(
      query,
      ({ from, name }) => (from === 'source' ? sources : queries).get(name) as Exported,
      draft,
    );
    views.set(query, view);
    queries.set(query.name, view);
  }
  const inserts = plan.sinks.flatMap((sink) => exportSink(sink, views, draft));
  if (draft.refusals.length > 0) {
    throw new PipelineError([...new Map(draft.refusals.map((problem) => [formatProblem(problem), problem])).values()]);
  }
  return `${[heading(draft), settings(draft), ...draft.statements, statementSet(inserts)].join('\n\n')}\n`;
}

function heading({ plan, secrets, differences }: Draft): string {
  const lines = [
    `The pipeline ${plan.name}, exported by Daymark for Apache Flink 2.`,
    ...(secrets.size === 0 ? [] : ['', `Flink replaces no variables, so fill in ${listed([...secrets], 'and')}.`]),
    ...(differences.size === 0
      ? []
      : ['', 'Where the results can differ:', ...[...differences].map((each) => `- ${each}`)]),
  ];
  return lines.map((line) => `-- ${line.replace(/\s/g, ' ')}`.trimEnd()).join('\n');
}

function settings({ plan, timeZone }: Draft): string {
  const isOnFiles = plan.sources.every(({ connector }) => connector.traits?.usesLocalFiles);
  // Flink commits what it writes at a checkpoint, or when its input ends.
  const needsCheckpoints = !isOnFiles || plan.sinks.some(({ connector }) => connector.traits?.usesTopics);
  return [
    `SET 'pipeline.name' = ${printString(plan.name)};`,
    `SET 'table.local-time-zone' = ${zoneText(timeZone)};`,
    // Without this, an event that is delivered twice counts twice.
    ...(plan.sources.some((source) => hasChangeFormat(source) && source.changes?.key.length)
      ? ["SET 'table.exec.source.cdc-events-duplicate' = 'true';"]
      : []),
    ...(needsCheckpoints ? ["SET 'execution.checkpointing.interval' = '10 s';"] : []),
  ].join('\n');
}

/** No line inside the set ends in a semicolon, so a runner that splits a script at such lines keeps the set whole. */
function statementSet(inserts: readonly string[]): string {
  if (inserts.length === 1) return `${inserts[0]};`;
  const lines = inserts.map((insert, index) => `  ${insert}; -- ${index + 1} of ${inserts.length}\n`);
  return `EXECUTE STATEMENT SET BEGIN\n${lines.join('')}END;`;
}

/** Flink has one zone. It can be the windows' own, if they agree and no expression would notice. */
function localZoneOf(plan: Plan): string {
  const zones = new Set(
    plan.queries.flatMap((query) => {
      const zone = ownWindowOf(query)?.timeZone;
      return zone !== undefined && 'id' in zone ? [zone.id] : [];
    }),
  );
  const isNoticed = expressionsIn(plan).some((expression) => someExpression(expression, mayReadZone));
  return zones.size === 1 && !isNoticed ? [...zones][0] : plan.timeZone;
}

function mayReadZone(part: Expression): boolean {
  if (part.kind !== 'call' || /^([<>=]+|IS .*|TO_TIMESTAMP_LTZ|COALESCE|CASE)$/.test(part.name)) return false;
  return (
    /UNIX|^CURRENT_|^LOCAL/.test(part.name) ||
    JSON.stringify([part, ...part.args].map(({ type }) => type)).includes('"timestamp-ltz"')
  );
}

function expressionsIn({ tables, sources, queries }: Plan): Expression[] {
  const columns = [...tables, ...sources].flatMap((source) => source.columns);
  const computed = columns.flatMap((column) => (column.from === 'expression' ? column.expression : []));
  return [...computed, ...queries.flatMap(allExpressionsOf)];
}
