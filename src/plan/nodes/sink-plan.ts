import type { Field } from '../../expressions/data-type.js';
import type { Place } from '../../support/errors.js';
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
  /** Set for a script's table that Flink would not write updates to. */
  readonly isInsertOnly?: boolean;
}

/** What one query writes to a sink. */
export interface RowShape {
  readonly query: string;
  readonly columns: readonly Field[];
  /** The `key` of the query's stream. It and the rest mean what they do in `Stream`. */
  readonly identity?: readonly Field[];
  readonly updates: boolean;
  readonly retracts?: boolean;
  readonly unites?: boolean;
}
