import type { Field } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import { textSpellerOf } from '../../formats/text/text-spelling.js';
import { OffsetOutOfRangeError, type KafkaClient } from '../../kafka/client.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { fieldsOf, ownerOf, resultColumn, type QueryPlan } from '../../plan/nodes/query-plan.js';
import { outputOf } from '../../plan/streams.js';
import { inspectableQueriesOf, readOpenWindows } from '../../runtime/kafka-host/open-windows.js';
import { readProgress } from '../../runtime/kafka-host/stored/read-progress.js';
import { fitToManifest } from '../../runtime/kafka-host/stored/resuming.js';
import { internalTopicsOf } from '../../runtime/kafka-host/stored/topics.js';
import type { RunContext } from '../../runtime/run-context.js';
import { PipelineError, quote, TransientError } from '../../support/errors.js';
import { didYouMean } from '../../support/nearest.js';
import { timeZoneOf } from '../../time/zones.js';

export interface QueryRows {
  readonly query: string;
  readonly columns: readonly Field[];
  /** In the order of their columns. */
  readonly rows: readonly Row[];
}

/** A running pipeline purges what it no longer needs, perhaps while that is being read. */
const attempts = 5;

function chosenAmong(plan: Plan, name: string | undefined): QueryPlan[] {
  const all = inspectableQueriesOf(plan);
  if (all.length === 0) throw new PipelineError(`pipeline ${plan.name} has no windows or totals`);
  const named = all.filter((query) => query.name === name);
  const chosen = name === undefined ? all : named.length > 0 ? named : all.filter((query) => ownerOf(query) === name);
  if (chosen.length > 0) return chosen;
  const names = all.map((query) => query.name);
  throw new PipelineError(
    `no query with windows or totals is called ${quote(name ?? '')}${didYouMean(name ?? '', names) || `; there are ${names.join(', ')}`}`,
  );
}

export function cellSpellerOf(column: Field, timeZone: string): (row: Row, index: number) => string {
  const spell = textSpellerOf(column, { timeZone: timeZoneOf(timeZone) });
  return (row, index) => (row[index] === null ? 'NULL' : spell(row[index]));
}

/** By query. One that lacks a column of the filters is left out. */
function filtersOf(
  plan: Plan,
  queries: readonly QueryPlan[],
  groups: readonly string[],
): Map<string, (row: Row) => boolean> {
  const wanted = groups.map((group) => {
    const at = group.indexOf('=');
    if (at < 1)
      throw new PipelineError(`--group must be a column and its value, such as shop=Mitte, but it is ${quote(group)}`);
    return { name: group.slice(0, at), text: group.slice(at + 1) };
  });
  const filters = queries.flatMap((query): [string, (row: Row) => boolean][] => {
    const columns = fieldsOf(query.select);
    const indexes = wanted.map(({ name }) => columns.findIndex((column) => column.name === name));
    if (indexes.includes(-1)) return [];
    const spellers = indexes.map((index) => cellSpellerOf(columns[index], plan.timeZone));
    return [[query.name, (row) => wanted.every(({ text }, each) => spellers[each](row, indexes[each]) === text)]];
  });
  if (filters.length > 0) return new Map(filters);
  const names = [...new Set(queries.flatMap(({ select }) => select.map(({ name }) => name)))];
  throw new PipelineError(`no query has the columns of --group; there are ${names.join(', ')}`);
}

function compareRows(left: Row, right: Row): number {
  const at = left.findIndex((value, index) => value !== right[index] && typeof (value ?? right[index]) !== 'object');
  if (at < 0) return 0;
  return left[at] === null || (right[at] !== null && left[at] < right[at]) ? -1 : 1;
}

/** Closing the copy's windows makes them all final, which the real ones are not. */
function withoutFinality(plan: Plan, query: QueryPlan, rows: readonly Row[]): QueryRows {
  const { columns, lineages } = outputOf(plan, query);
  const isShown = (_: unknown, index: number): boolean =>
    !lineages.some(
      ({ aggregation, columns: origins }) => aggregation && origins[index].column === resultColumn.isFinal,
    );
  return {
    query: query.name,
    columns: columns.filter(isShown),
    rows: rows.map((row) => row.filter(isShown)).sort(compareRows),
  };
}

export async function openWindowsOf(
  written: Plan,
  { query, group = [] }: { query?: string; group?: readonly string[] },
  context: RunContext,
  client: KafkaClient,
): Promise<QueryRows[]> {
  const topic = internalTopicsOf(written.name).shuffle;
  for (let attempt = 1; ; attempt++) {
    const length = (await client.admin.describeTopics([topic])).at(0)?.partitions ?? 0;
    const shuffle = Array.from({ length }, (_, partition) => ({ topic, partition }));
    const shuffleEnds = length === 0 ? [] : await client.admin.listOffsets(shuffle, 'stable');
    const progress = await readProgress(client, written.name, context.signal);
    if (progress?.manifest === undefined)
      throw new PipelineError(`pipeline ${written.name} has not run, so it has no open windows`);
    const plan = fitToManifest(written, progress)?.plan;
    if (plan === undefined)
      throw new PipelineError(
        `${written.file} is an edit that pipeline ${written.name} has not taken yet; give the file that it runs`,
      );
    if (plan.edit?.rebuild !== undefined)
      context.log.warn('an edit is being rebuilt, so what it added is not whole yet');
    const chosen = chosenAmong(plan, query);
    const filters = filtersOf(plan, chosen, group);
    const queries = chosen.filter(({ name }) => filters.has(name));
    const isWanted = (name: string, row: Row): boolean => filters.get(name)?.(row) === true;
    try {
      const rows = await readOpenWindows({ plan, queries, progress, shuffleEnds, isWanted }, context, client);
      return queries.map((each) => withoutFinality(plan, each, rows.get(each.name) ?? []));
    } catch (error) {
      const mayPass = error instanceof OffsetOutOfRangeError || error instanceof TransientError;
      if (!mayPass || attempt === attempts) throw error;
    }
  }
}
