/** Which of a query's output columns are the columns of its stream's key. */
import type { Expression } from '../../expressions/expression.js';
import { isBound } from '../key-columns.js';
import type { Plan } from '../nodes/plan.js';
import { byKind } from '../nodes/query-kinds.js';
import { resultColumn, type QueryPlan } from '../nodes/query-plan.js';
import { outputOf, queryOf } from '../streams.js';

/** For each column of a row, its place in the key if it is a copy of that. */
export type KeyPlaces = readonly (number | undefined)[];

function placeOf(expression: Expression, places: KeyPlaces): number | undefined {
  return expression.kind === 'column' ? places[expression.index] : undefined;
}

function inputPlacesOf({ inputs }: QueryPlan, plan: Plan): KeyPlaces {
  const before = inputs.length === 1 ? queryOf(plan, inputs[0]) : undefined;
  const places = before === undefined ? [] : outputPlacesOf(before, plan);
  return inputs[0].columns?.map((column) => placeOf(column, places)) ?? places;
}

function placesAmong(columns: number, key: readonly { readonly expression: Expression }[], first = 0): KeyPlaces {
  return Array.from({ length: columns }, (_, column) => {
    const place = key.findIndex(({ expression }) => expression.kind === 'column' && expression.index === column);
    return place < 0 ? undefined : first + place;
  });
}

/** Those of the row that `select` reads. */
export const readPlacesOf = byKind<KeyPlaces, [Plan]>({
  rows: inputPlacesOf,
  lookup: inputPlacesOf,
  unnest: () => [],
  deduplicate: () => [],
  changes: ({ inputColumns, key }) => placesAmong(inputColumns.length, key),
  window: ({ groupBy }) => [
    resultColumn.start,
    resultColumn.end,
    undefined,
    undefined,
    ...groupBy.map((_, index) => 2 + index),
  ],
  group: ({ groupBy }) => groupBy.map((_, index) => index),
  top(query, plan) {
    const bounds = outputOf(plan, query).key?.filter(isBound).length ?? 0;
    const input = inputPlacesOf(query, plan);
    const places = placesAmong(query.inputColumns.length, query.partitionBy, bounds);
    const ownOrBound = places.map((own, column) => ((input[column] ?? bounds) < bounds ? input[column] : own));
    return [...ownOrBound, bounds + query.partitionBy.length];
  },
});

function outputPlacesOf(query: QueryPlan, plan: Plan): KeyPlaces {
  const places = readPlacesOf(query, plan);
  return query.select.map(({ expression }) => placeOf(expression, places));
}

/** Whether these output columns hold the rows' own key and nothing else. A window's end stands for both its bounds. */
export function isKeyOf(plan: Plan, query: QueryPlan, names: readonly string[]): boolean {
  const { key = [], unites, window } = outputOf(plan, query);
  const places = outputPlacesOf(query, plan).filter((_, index) => names.includes(query.select[index].name));
  const bounds = key.flatMap((column, place) => (isBound(column) ? place : []));
  const tellsWindow = (window?.type === 'cumulate' ? bounds.slice(1) : bounds).some((place) => places.includes(place));
  const isHeld = (place: number): boolean => places.includes(place) || (tellsWindow && bounds.includes(place));
  return !unites && !places.includes(undefined) && key.every((_, place) => isHeld(place));
}
