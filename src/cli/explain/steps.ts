/** Unnests, lookups, deduplications and change streams, which the plan has as queries and the user wrote as keys of a source or a query. */
import type { Expression } from '../../expressions/expression.js';
import { printExpression } from '../../expressions/print.js';
import { consumersOf } from '../../plan/graph.js';
import type { Lookup } from '../../plan/nodes/lookup.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { byKind, inputsOf } from '../../plan/nodes/query-kinds.js';
import { ownerOf, type Producer, type QueryPlan } from '../../plan/nodes/query-plan.js';
import { isSameProducer, producerOf, queryOf } from '../../plan/streams.js';
import { PipelineError } from '../../support/errors.js';
import { formatMillis } from '../../time/duration.js';

export type StepQuery = Extract<QueryPlan, { kind: 'unnest' | 'lookup' | 'deduplicate' | 'changes' }>;

/** Whether it is shown as a part of another source or query. */
export function isPart(query: QueryPlan): query is StepQuery {
  return ownerOf(query) !== query.name && query.into.length === 0;
}

/** The source or query that shows this one: itself, unless it is a part. */
export function hostOf(plan: Plan, query: QueryPlan): Producer {
  if (!isPart(query)) return producerOf(query);
  const isOwner = ({ name }: { readonly name: string }): boolean => name === query.owner;
  if (plan.sources.some(isOwner) && !plan.queries.some(isOwner)) return { from: 'source', name: ownerOf(query) };
  const reader = consumersOf(plan, producerOf(query)).at(0);
  return reader === undefined ? producerOf(query) : hostOf(plan, reader.query);
}

/** In the order in which a record goes through them. */
export function partsOf(plan: Plan, host: Producer): StepQuery[] {
  return plan.queries.filter(isPart).filter((part) => isSameProducer(hostOf(plan, part), host));
}

/** What a query reads, looking past its own parts. */
export function inputNamesOf(plan: Plan, query: QueryPlan): string[] {
  return inputsOf(query).flatMap((input) => {
    const before = queryOf(plan, input);
    if (before === undefined) return input.name;
    const host = hostOf(plan, before);
    return isSameProducer(host, hostOf(plan, query)) ? inputNamesOf(plan, before) : host.name;
  });
}

export function expressionsText(...expressions: readonly Expression[]): string {
  try {
    const texts = expressions.map((each) => printExpression(each).replace(/`(\w+)`/g, '$1'));
    return texts.length === 1 ? texts[0] : `(${texts.join(', ')})`;
  } catch (error) {
    if (error instanceof PipelineError) return 'a computed value';
    throw error;
  }
}

export function namesText(columns: readonly { readonly name: string }[]): string {
  return columns.map(({ name }) => name).join(', ');
}

export function lateText(lateInto: string | undefined): string {
  return lateInto === undefined ? 'are counted and logged' : `go to ${lateInto}`;
}

const missTexts: Readonly<Record<Lookup['ifMissing'], string>> = {
  reject: 'is a bad record',
  keep: 'goes on with NULL',
  skip: 'is counted and skipped',
};

/** Lines of a label and a text. */
export const stepFacts = byKind<string[][], [], StepQuery>({
  lookup({ lookup: { name, table, key, asOf, ifMissing } }) {
    const time = asOf === undefined ? '' : ` as of ${expressionsText(asOf)}`;
    const miss = `a record with no row ${missTexts[ifMissing]}`;
    return [['Looks up', `${name} in table ${table} by ${expressionsText(...key)}${time}; ${miss}`]];
  },
  unnest: ({ collection, keepsEmpty }) => [
    [
      'Unnests',
      `${expressionsText(collection)}: a row for each element, and ${keepsEmpty ? 'one' : 'none'} if it is empty`,
    ],
  ],
  deduplicate: ({ key, within, lateInto }) => [
    ['Deduplicates', `by ${expressionsText(...key)} within ${formatMillis(within)}`],
    ['', `keeps each key until the watermark is ${formatMillis(2 * within)} past it, in about 30 bytes for a BIGINT`],
    ['', `records more than ${formatMillis(within)} behind the watermark are late, and ${lateText(lateInto)}`],
  ],
  changes: ({ key, isUnique, keep, lateInto }) => [
    [
      'Changes',
      isUnique
        ? `each record replaces or removes the row with its ${namesText(key)}`
        : 'each takes back the row that it names',
    ],
    ...(keep === undefined
      ? [
          ['Keeps', 'what each row gave to its queries, until the row is deleted'],
          ['Warning', `this state only grows while rows are added${isUnique ? '; keep on the source bounds it' : ''}`],
        ]
      : [
          [
            'Keeps',
            `what each row gave to its queries, until the watermark is ${formatMillis(keep)} past its event time`,
          ],
          ['', `later changes to it are late, and ${lateText(lateInto)}`],
        ]),
  ],
});

/** The facts of a source's or a query's parts, with each filter where it applies. */
export function partFacts(plan: Plan, host: Producer): string[][] {
  return partsOf(plan, host).flatMap((part) => [
    ...(part.where === undefined ? [] : [['Filters', `by ${expressionsText(part.where)}`]]),
    ...stepFacts(part),
  ]);
}
