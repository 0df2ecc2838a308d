/**
 * The parts of a plan that give stored state its shape and meaning, as text that a refusal can show. Whatever is left
 * out may be edited between runs: sinks, filters, `having`, output names, delays, formats and queries with no window.
 */
import type { AggregateCall, Expression } from '../../../expressions/expression.js';
import { typeName } from '../../../expressions/type-name.js';
import type { Plan } from '../../../plan/plan.js';
import type { QueryPlan, TopQuery, WindowPlan, WindowQuery } from '../../../plan/query-plan.js';
import type { Duration } from '../../../time/duration.js';

type Parts = Readonly<Record<string, string>>;

/** For each query that keeps state, its name and its parts. */
export type Fingerprint = readonly { readonly query: string; readonly parts: Parts }[];

// These spellings are stored, so they do not come from the printers for messages and SQL, which are free to change.
export function spellExpression(expression: Expression): string {
  switch (expression.kind) {
    case 'column':
      return expression.name;
    case 'literal':
      return JSON.stringify(expression.value, (_, value: unknown) => (typeof value === 'bigint' ? `${value}` : value));
    case 'call':
      return `${expression.name}(${expression.args.map(spellExpression).join(', ')})`;
  }
}

function spellTyped(expression: Expression): string {
  return `${spellExpression(expression)} ${typeName(expression.type)}`;
}

function spellList(items: readonly string[]): string {
  return items.length === 0 ? 'none' : items.join(', ');
}

const units = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 };

function spellMillis(millis: number): string {
  const [unit, length] = Object.entries(units).find(([, length]) => millis % length === 0) ?? ['ms', 1];
  return `${millis / length}${unit}`;
}

function spellDuration({ unit, count }: Duration): string {
  return unit === 'millis' ? spellMillis(count) : `${count} ${unit}`;
}

function spellWindow(window: WindowPlan): string {
  if (window.type === 'session') return `session, ${window.gapClock} gap ${spellMillis(window.gap)}`;
  const lengths = [`size ${spellDuration(window.size)}`];
  if (window.type === 'hop') lengths.push(`slide ${spellDuration(window.slide)}`);
  if (window.type === 'cumulate') lengths.push(`step ${spellDuration(window.step)}`);
  if (window.offset.count !== 0) lengths.push(`offset ${spellDuration(window.offset)}`);
  return [window.type, ...lengths].join(', ');
}

function spellAggregate({ name, argument, distinct, fraction, filter }: AggregateCall): string {
  const args = [argument === undefined ? '*' : spellTyped(argument), ...(fraction === undefined ? [] : [fraction])];
  const condition = filter === undefined ? '' : ` FILTER ${spellExpression(filter)}`;
  return `${name}(${distinct ? 'DISTINCT ' : ''}${args.join(', ')})${condition}`;
}

/** The sources and the queries with state that reach `query`, directly or through queries that keep none. */
function sendersOf(plan: Plan, query: QueryPlan): string[] {
  return query.inputs.flatMap(({ from, name }) => {
    const input = from === 'query' ? plan.queries.find((other) => other.name === name) : undefined;
    return input?.kind === 'rows' ? sendersOf(plan, input) : [`${from} ${name}`];
  });
}

function windowParts({ window, inputColumns, groupBy, aggregates, allowedLateness }: WindowQuery): Parts {
  const zone = window.timeZone ?? { id: 'none' };
  return {
    window: spellWindow(window),
    time: window.time,
    timeZone: 'id' in zone ? zone.id : `column ${inputColumns[zone.column].name}`,
    repeatedHour: window.repeatedHour,
    groupBy: spellList(groupBy.map(({ expression }) => spellTyped(expression))),
    aggregates: spellList(aggregates.map(spellAggregate)),
    allowedLateness: allowedLateness === 0 ? 'none' : spellMillis(allowedLateness),
  };
}

function topParts({ inputColumns, partitionBy, orderBy, limit }: TopQuery): Parts {
  const order = orderBy.map(
    ({ expression, descending, nullsFirst }) =>
      `${spellExpression(expression)} ${descending ? 'DESC' : 'ASC'} NULLS ${nullsFirst ? 'FIRST' : 'LAST'}`,
  );
  return {
    columns: spellList(inputColumns.map(({ name, type }) => `${name} ${typeName(type)}`)),
    partitionBy: spellList(partitionBy.map(({ expression }) => spellTyped(expression))),
    orderBy: spellList(order),
    limit: `${limit}`,
  };
}

export function fingerprintOf(plan: Plan): Fingerprint {
  return plan.queries.flatMap((query) => {
    if (query.kind === 'rows') return [];
    const from = [...new Set(sendersOf(plan, query))].sort().join(', ');
    return { query: query.name, parts: { from, ...(query.kind === 'window' ? windowParts(query) : topParts(query)) } };
  });
}

/** One line for each difference; none if state stored under `stored` fits `current`. */
export function changesBetween(stored: Fingerprint, current: Fingerprint): string[] {
  const partsIn = (fingerprint: Fingerprint, name: string): Parts | undefined =>
    fingerprint.find(({ query }) => query === name)?.parts;
  return [...new Set([...stored, ...current].map(({ query }) => query))].flatMap((query) => {
    const [before, after] = [partsIn(stored, query), partsIn(current, query)];
    if (before === undefined) return [`query ${query} is new, and its open windows would lack what was already read`];
    if (after === undefined) return [`query ${query} is gone, and its open windows would never be written`];
    return Object.keys({ ...before, ...after })
      .filter((part) => before[part] !== after[part])
      .map((part) => `query ${query}: ${part} was [${before[part] ?? 'none'}] and is now [${after[part] ?? 'none'}]`);
  });
}
