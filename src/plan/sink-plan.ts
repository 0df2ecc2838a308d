import type { Field } from '../expressions/data-type.js';
import type { Place } from '../support/errors.js';
import type { Component } from './options.js';

export interface SinkPlan {
  readonly name: string;
  readonly place: Place;
  readonly connector: Component;
  /** Absent for a connector that has no choice of format. */
  readonly format?: Component;
  readonly timeZone: string;
  /** Where the sink set its zone; absent when it has the job's. */
  readonly timeZonePlace?: Place;
  /** The columns that are declared NOT NULL. */
  readonly requiredColumns?: readonly string[];
  /** The sink that takes the rows that this one cannot hold. */
  readonly rejectInto?: string;
}

/** What one query writes to a sink. */
export interface RowShape {
  readonly query: string;
  readonly columns: readonly Field[];
  /**
   * What tells one window result from another, whether or not it is selected: `window_start`, `window_end`, then the
   * group columns, or for top-N the partition columns and the rank. Absent for rows that each come from one record.
   */
  readonly identity?: readonly Field[];
  /** Whether a row can be written again, or withdrawn, under the same identity. */
  readonly updates: boolean;
  /** Whether it is a union, in which several rows may have one identity or come from one record. */
  readonly unites?: boolean;
}
