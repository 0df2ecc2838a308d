/** Keeps a running row from taking the place of a final one, as that of a copy or a replay of the pipeline would. */
import { quoteName } from '../../expressions/type-name.js';
import type { MysqlSession } from '../../mysql/session.js';
import { isTemporal, type TableColumn } from '../../mysql/table.js';
import { BadValueError } from '../../support/errors.js';
import type { SinkShape } from '../sink.js';
import type { Binding } from './layout.js';

export interface FinalityGuard {
  /** The column that tells running rows from final ones. */
  readonly column: TableColumn;
  /** Whether the stored row is running. NULL counts as final, since a query with no `emit` leaves that. */
  readonly isRunning: string;
  /** In an upsert: whether the stored row stays as it is. When it does, that is noted for `hasHeldBack`. */
  readonly holdsBack: string;
}

const heldBackVariable = '@daymark_held_back';

/** Undefined if no column of the table shows which rows are final. */
export function finalityGuardOf(
  { finality, bounds = [] }: SinkShape,
  bindings: readonly Binding[],
): FinalityGuard | undefined {
  if (finality === undefined) return undefined;
  const { column, literal } = bindings[finality.column];
  // A value that is stored in these does not compare as equal to its literal.
  if (column.family === 'json' || column.family === 'binary') return undefined;
  const name = quoteName(column.name);
  let running: string;
  try {
    running = literal(finality.running);
  } catch (error) {
    if (error instanceof BadValueError) return undefined;
    throw error;
  }
  const conditions = [`VALUES(${name}) <=> ${running}`, `NOT (${name} <=> ${running})`];

  // Under a key with no window in it, the next window's running row is no poorer copy of the last one's final row.
  const times = bounds.filter((bound) => isTemporal(bindings[bound.column].column));
  const time = times.find(({ isEnd }) => isEnd) ?? times.at(0);
  if (time !== undefined) {
    const bound = quoteName(bindings[time.column].column.name);
    conditions.push(`(${bound} < VALUES(${bound})) IS NOT TRUE`);
  }
  const holds = conditions.join(' AND ');
  // The variable gets the condition and not TRUE, which the server might work out once, before any row.
  return { column, isRunning: `${name} <=> ${running}`, holdsBack: `${holds} AND (${heldBackVariable} := (${holds}))` };
}

/** Whether any upsert on this connection has kept a final row. */
export async function hasHeldBack(session: MysqlSession): Promise<boolean> {
  const [[noted]] = await session.queryText(`SELECT ${heldBackVariable}`);
  return noted === '1';
}
