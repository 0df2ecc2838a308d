/** Notices the edits that stored state survives, but that change what open windows count from there on. */
import { createHash } from 'node:crypto';
import type { Expression } from '../../../expressions/expression.js';
import { mapColumns } from '../../../expressions/rewrite.js';
import { typeName } from '../../../expressions/type-name.js';
import type { Plan } from '../../../plan/plan.js';
import type { QueryPlan } from '../../../plan/query-plan.js';
import type { SourcePlan } from '../../../plan/source-plan.js';
import { consumersOf, nextStagesOf, type Producer } from '../../tasks/topology.js';
import type { Pipeline } from '../pipeline.js';
import { spellExpression } from './fingerprint.js';
import type { ReaderRecord } from './records.js';

/** For each column of a stream, a digest of how its value is made. So a column that nothing reads changes no rule. */
type Origins = readonly (string | undefined)[];

function digestOf(parts: unknown): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 12);
}

function originOf(expression: Expression | undefined, origins: Origins): string | undefined {
  const resolved =
    expression && mapColumns(expression, (column) => ({ ...column, name: origins[column.index] ?? column.name }));
  return resolved && digestOf(spellExpression(resolved));
}

function sourceOrigins({ columns }: SourcePlan): Origins {
  const origins: (string | undefined)[] = columns.map((column) => {
    if (column.from === 'expression') return undefined;
    const place = column.from === 'field' ? column.path : [column.metadata, column.header];
    return digestOf([place, typeName(column.type), column.pattern, column.epoch]);
  });
  for (const [index, column] of columns.entries()) {
    if (column.from === 'expression') origins[index] = originOf(column.expression, origins);
  }
  return origins;
}

function operandsOf(query: QueryPlan): (Expression | undefined)[] {
  if (query.kind === 'rows') return [];
  if (query.kind === 'top') return [...query.partitionBy, ...query.orderBy].map(({ expression }) => expression);
  const aggregated = query.aggregates.flatMap(({ argument, filter }) => [argument, filter]);
  return [...query.groupBy.map(({ expression }) => expression), ...aggregated];
}

/** The filters and operands between a producer and the last window that its rows reach. */
function rulesAfter(plan: Plan, producer: Producer, produced: Origins): unknown[] {
  const rules = consumersOf(plan, producer).flatMap(({ query, input }) => {
    const output: Producer = { from: 'query', name: query.name };
    const feedsWindows = nextStagesOf(plan, output).length > 0;
    if (query.kind === 'rows' && !feedsWindows) return [];
    const origins = input.columns?.map((column) => originOf(column, produced)) ?? produced;
    const own = [query.where, ...operandsOf(query)].map((expression) => originOf(expression, origins));
    if (!feedsWindows) return digestOf(own);
    const having = query.kind === 'window' ? originOf(query.having, []) : undefined;
    const selected = query.select.map(({ expression }) => originOf(expression, query.kind === 'window' ? [] : origins));
    return digestOf([own, having, rulesAfter(plan, output, selected)]);
  });
  return rules.sort();
}

function rulesDigestOf(plan: Plan, source: SourcePlan): string {
  const { name, timeZone, ambiguousTime, eventTime } = source;
  const origins = sourceOrigins(source);
  const zone = 'id' in timeZone ? timeZone.id : origins[timeZone.column];
  const time = [plan.timeZone, zone, ambiguousTime, eventTime && origins[eventTime.column]];
  return digestOf([time, rulesAfter(plan, { from: 'source', name }, origins)]);
}

/** Stamps the readers that a member claims with its own rules, and warns where they have read under others. */
export function withCurrentRules({ plan, context }: Pipeline, readers: readonly ReaderRecord[]): ReaderRecord[] {
  const digests = new Map<string, string>();
  for (const source of plan.sources) {
    if (nextStagesOf(plan, { from: 'source', name: source.name }).length === 0) continue;
    const digest = rulesDigestOf(plan, source);
    digests.set(source.name, digest);
    const fed = readers.filter(({ id, state }) => id.source === source.name && state?.lastRecordAt !== undefined);
    if (fed.every(({ rules = digest }) => rules === digest)) continue;
    context.log.warn(
      `an edit has changed how the records of source ${source.name} are read, filtered or grouped, so the windows that are open now mix the old rule with the new; to count them under one, backfill under a new name`,
    );
  }
  return readers.map((record) => ({ ...record, rules: digests.get(record.id.source) }));
}
