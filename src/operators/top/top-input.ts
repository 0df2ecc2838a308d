import { isWindowZone, originOf, type Lineage } from '../../plan/column-origins.js';
import type { KeyColumn } from '../../plan/key-columns.js';
import { zoneGroupOf, type TopQuery } from '../../plan/nodes/query-plan.js';
import type { Stream } from '../../plan/streams.js';

export interface TopInput {
  readonly key: readonly KeyColumn[];
  /** Whether results of different zones, whose windows close at different times, are ranked against each other. */
  readonly spansZones: boolean;
}

/** Whether its results have wall-clock bounds in a zone that differs from record to record. */
function hasLocalBounds({ aggregation }: Lineage): boolean {
  return aggregation !== undefined && zoneGroupOf(aggregation) >= 0 && aggregation.window.bounds === 'wall-clock';
}

export function topInputOf({ partitionBy }: TopQuery, { key = [], lineages }: Stream): TopInput {
  const [first, ...others] = lineages;
  const keepsZonesApart =
    others.length === 0 &&
    partitionBy.some(({ expression }) => isWindowZone(first, originOf(expression, first.columns)));
  return { key, spansZones: lineages.some(hasLocalBounds) && !keepsZonesApart };
}
