/** Holds a recount against what a sink has stored, and mends that. */
import type { Row, Value } from '../expressions/value.js';
import type { KafkaClient } from '../kafka/client.js';
import type { RowOrigin, SinkContext, SinkShape } from './sink.js';

export interface RecountedRow extends Pick<RowOrigin, 'identity' | 'identityFields' | 'ordinal'> {
  readonly query: string;
  readonly row: Row;
}

/** The stored rows that the recount speaks for: those of the windows that begin in a range. */
export interface Recounted {
  /** Values of the type of `window_start`. `to` is not in it. */
  readonly from: number;
  readonly to: number;
  /** The columns of the first shape that hold the same value in every row. A row with another is not the query's. */
  readonly constants: ReadonlyMap<number, Value>;
}

/** Rows are as a person would look for them in the sink. One of the two is absent unless the row has changed. */
export interface Difference {
  readonly stored?: string;
  readonly recounted?: string;
}

export interface SinkAudit {
  /** Why it cannot tell which stored rows no longer exist, if it cannot. */
  readonly blindness?: string;
  /** Without `range`, it looks only at the keys of `rows`. With `mends`, it makes the sink agree. */
  compare(rows: readonly RecountedRow[], range: Recounted | undefined, mends: boolean): Promise<Difference[]>;
  close(): Promise<void>;
}

export interface AuditContext extends SinkContext {
  readonly client?: KafkaClient;
  /** False if nothing may be created or written. */
  readonly mends: boolean;
}

/** Under such a key the sink has only the latest window, and an older one written again would take its place. */
export function lacksWindow({ columns, bounds = [] }: SinkShape, key: readonly string[]): boolean {
  return !bounds.some(({ column }) => key.some((name) => name.toLowerCase() === columns[column].name.toLowerCase()));
}

export const windowlessKey = 'its key has no bound of the window, so it holds only the latest rows';
