/** Puts a query's aggregates in the places that they have in its stored state. */
import { aggregateNameOf, aggregateType } from '../../expressions/aggregate-types.js';
import { BOOLEAN, type DataType } from '../../expressions/data-type.js';
import type { AggregateCall, Expression } from '../../expressions/expression.js';
import { mapColumns } from '../../expressions/rewrite.js';
import type { AggregateHistory } from '../../plan/nodes/edit.js';
import { aggregationColumns, type GroupQuery, type WindowQuery } from '../../plan/nodes/query-plan.js';
import { TokenStream } from '../../sql/syntax/token-stream.js';
import { parseType } from '../../sql/syntax/type-parser.js';
import { PipelineError } from '../../support/errors.js';
import { spellAggregate, splitList } from '../spelling.js';

export type Aggregation = WindowQuery | GroupQuery;

/** The type that ends a spelt argument. */
function typeIn(argument: string): DataType | undefined {
  for (const { index } of argument.matchAll(/ /g)) {
    try {
      const tokens = new TokenStream(argument.slice(index + 1), { file: '' });
      const type = parseType(tokens);
      if (tokens.atEnd) return type;
    } catch (error) {
      if (!(error instanceof PipelineError)) throw error;
    }
  }
  return undefined;
}

/** An aggregate that reads what the spelt one stored, and takes no more rows. */
function standInFor(spelt: string): AggregateCall | undefined {
  const [head] = splitList(spelt, ' FILTER ');
  const [, written = '', distinct, inner = ''] = /^(\w+)\((DISTINCT )?(.*)\)$/s.exec(head) ?? [];
  const [argument = '', fraction] = splitList(inner);
  const [name, input] = [aggregateNameOf(written), argument === '*' ? BOOLEAN : typeIn(argument)];
  if (name === undefined || input === undefined) return undefined;
  return {
    name,
    type: aggregateType(name, input, 'flink'),
    argument: { kind: 'literal', type: input, value: null },
    distinct: distinct !== undefined,
    fraction: fraction === undefined ? undefined : Number(fraction),
    isDropped: true,
  };
}

function withAggregates(
  query: Aggregation,
  aggregates: readonly AggregateCall[],
  places: readonly number[],
): Aggregation {
  const columns = aggregationColumns({ ...query, aggregates });
  const first = columns.length - aggregates.length;
  const moved = (expression: Expression): Expression =>
    mapColumns(expression, (column) => {
      const index = column.index < first ? column.index : first + places.indexOf(column.index - first);
      return index === column.index ? column : { ...column, index, name: columns[index].name };
    });
  const select = query.select.map(({ name, expression }) => ({ name, expression: moved(expression) }));
  return { ...query, aggregates, select, having: query.having && moved(query.having) };
}

/** The stored list's items. The query's own spellings come first, since a column's name may hold a comma or a bracket. */
function itemsOf(spelt: string, own: readonly string[]): string[] {
  const items: string[] = [];
  for (
    let rest = spelt === 'none' ? '' : `${spelt}, `;
    rest !== '';
    rest = rest.slice(items[items.length - 1].length + 2)
  ) {
    items.push(own.find((each) => rest.startsWith(`${each}, `)) ?? splitList(rest)[0]);
  }
  return items;
}

/**
 * A stand-in takes the place of each stored aggregate that the query lacks, or for which `keeps` is false. Those that are
 * not stored follow. Undefined if the stored list cannot be understood.
 */
export function inStoredOrder(
  query: Aggregation,
  spelt: string,
  history: readonly AggregateHistory[] = [],
  keeps: (call: AggregateCall, place: number) => boolean = () => true,
): { query: Aggregation; storedCount: number } | undefined {
  const own = query.aggregates.map((call) => spellAggregate(call));
  const items = itemsOf(spelt, own);
  const places: number[] = [];
  for (const [place, item] of items.entries()) {
    const isIt = (each: string, index: number): boolean =>
      each === item && !places.includes(index) && keeps(query.aggregates[index], place);
    places.push(history.at(place)?.isDropped ? -1 : own.findIndex(isIt));
  }
  places.push(...[...own.keys()].filter((index) => !places.includes(index)));
  const aggregates = places.map((index, place) => (index < 0 ? standInFor(items[place]) : query.aggregates[index]));
  if (!aggregates.every((call) => call !== undefined)) return undefined;
  return { query: withAggregates(query, aggregates, places), storedCount: items.length };
}

/** For the signature of some of a query's aggregates. */
export function withOnly(query: Aggregation, aggregates: readonly AggregateCall[]): Aggregation {
  return { ...query, aggregates, select: [], having: undefined };
}
