import { ranksAcrossZones } from '../../plan/across-zones.js';
import { readPlacesOf, type KeyPlaces } from '../../plan/changes/selected-key.js';
import { isCopyOf } from '../../plan/column-origins.js';
import type { KeyColumn } from '../../plan/key-columns.js';
import type { Plan } from '../../plan/nodes/plan.js';
import { resultColumn, type TopQuery } from '../../plan/nodes/query-plan.js';
import { unionOf } from '../../plan/streams.js';

export interface TopInput {
  /** What of an input row's identity breaks ties. */
  readonly key: readonly KeyColumn[];
  readonly isWindowed: boolean;
  /** Whether results of different zones, whose windows close at different times, are ranked against each other. */
  readonly spansZones: boolean;
  /** The columns that hold `is_final`. A ranked row is final when its ranking is. */
  readonly finalityColumns: readonly number[];
  /** Where a ranked row's identity has each of the input's columns. */
  readonly keyPlaces: KeyPlaces;
}

export function topInputOf(query: TopQuery, plan: Plan): TopInput {
  const input = unionOf(plan, query);
  const { window, key = [], routes, lineages } = input;
  const holdsFinality = (column: number): boolean =>
    lineages.every(({ aggregation, columns }) => aggregation && isCopyOf(columns[column], resultColumn.isFinal));
  return {
    // The parts of a union need not have keys alike, unless they are windows.
    key: window !== undefined || routes.length === 1 ? key : [],
    isWindowed: window !== undefined,
    spansZones: window !== undefined && ranksAcrossZones(query, input),
    finalityColumns: [...query.inputColumns.keys()].filter(holdsFinality),
    keyPlaces: readPlacesOf(query, plan).slice(0, -1),
  };
}
