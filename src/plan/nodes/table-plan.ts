import type { DataType } from '../../expressions/data-type.js';
import type { SourcePlan } from './source-plan.js';

/** Lengths are in milliseconds. */
export interface TableVersions {
  /** The index of the time column from which each version holds. */
  readonly column: number;
  /** With it, a record also waits until the table's watermark has passed the time that it asks for. */
  readonly maxDelay?: number;
  /** Ends that wait once the table has been quiet for this long. */
  readonly idleAfter?: number;
}

/** Rows that every worker can look up by key. They are read as a source's are, but have no event time. */
export interface TablePlan extends SourcePlan {
  /** The indexes of its key's columns. */
  readonly key: readonly number[];
  readonly versions?: TableVersions;
  /** Only a connector that `findsKeys` can be read on demand. */
  readonly load: 'whole' | 'onDemand';
  /** For such a connector, the milliseconds after which what was read is read again. */
  readonly refresh: number;
  /** On demand, how many keys are kept. */
  readonly cacheRows: number;
}

export const tableDefaults = { load: 'whole', refresh: 60_000, cacheRows: 100_000 } as const;

export function rowTypeOf({ columns }: TablePlan): DataType {
  return { kind: 'row', fields: columns.map(({ name, type }) => ({ name, type })) };
}
