/** What edits have made of a pipeline's state. A host adds this to the plan from the manifest, which stores it as JSON. */
import type { PartitionId } from './source-plan.js';

export interface AggregateHistory {
  /** The edit that added it. These never fall, so what an earlier plan wrote holds the first so many aggregates. */
  readonly edit: number;
  /** It is NULL in the windows that begin before this. */
  readonly wholeFrom?: number;
  /** It was removed, and keeps its place in the stored state. */
  readonly isDropped?: boolean;
}

export interface QueryHistory {
  /** The edit that began its state, or 0. */
  readonly edit: number;
  /** Whether it took the place of no earlier query then. */
  readonly isAdded?: boolean;
  /** The windows that begin before this are partial. */
  readonly wholeFrom?: number;
  /** For each merger, or for all, the time of the last results that were closed before its state began. */
  readonly writtenThrough?: readonly number[];
  /** The queries that the last edit rebuilt get its results up to this time from the rebuild, and the later ones from it. */
  readonly cut?: number;
  readonly aggregates?: readonly AggregateHistory[];
  /** For a deduplication, the columns that its rows had in the shuffle before each edit that changed them. */
  readonly earlierColumns?: readonly { readonly before: number; readonly columns: readonly string[] }[];
}

/** Offsets that the pipeline had read before an edit, and reads again. */
export interface RereadRange {
  readonly id: PartitionId;
  readonly from: number;
  readonly to: number;
}

export interface Rebuild {
  readonly ranges: readonly RereadRange[];
  /** By state id, the queries that are computed a second time to feed those that are rebuilt, and their coverage. */
  readonly shadows: readonly { readonly query: string; readonly wholeFrom?: number }[];
  /** The sources that read no further until their ranges have been read. */
  readonly waiting: readonly string[];
  /** A digest of what it computes, which must not change while it runs. */
  readonly digest?: string;
}

/** Something that an edit could not fill in. It holds for the query's windows that begin before `until`. */
export interface Shortfall {
  readonly query: string;
  readonly until: number;
  readonly message: string;
}

/** The last edit that changed the shape of the state. */
export interface Edit {
  /** Counts them, from 1. */
  readonly number: number;
  /** Present until it is done. */
  readonly rebuild?: Rebuild;
  readonly shortfalls: readonly Shortfall[];
}
