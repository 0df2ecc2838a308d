/** Recognises change events in a sample, and guesses the key of their rows. */
import type { ColumnGuess } from './guess-columns.js';
import { isNamedLikeId } from './guess-time.js';

type Fields = Record<string, unknown>;

export interface SeenEvent {
  readonly format: string;
  /** The rows as they are after it, or for a delete as they were. A MongoDB document is still text. */
  readonly rows: readonly unknown[];
  readonly isInsert: boolean;
  /** The columns of the table's primary key, if it names them. */
  readonly keyNames?: unknown;
}

export interface SeenChanges {
  /** The columns that the events, or their records' keys, name as the key. */
  readonly keyNames: readonly string[];
  /** The rows that were inserted, which differ in their key. */
  readonly inserted: readonly Fields[];
}

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Without Kafka Connect's envelope, if it has one. */
export function payloadOf(record: Fields): Fields {
  return isObject(record.payload) ? record.payload : record;
}

export function changeEventIn(record: Fields): SeenEvent | undefined {
  const event = payloadOf(record);
  if (typeof event.op === 'string' && ('after' in event || 'before' in event))
    return {
      format: 'debezium-json',
      rows: [event.after ?? event.before],
      isInsert: event.op === 'c' || event.op === 'r',
    };
  const { type, data } = record;
  if (typeof type !== 'string') return undefined;
  const isInsert = /insert$/i.test(type);
  if (typeof record.isDdl === 'boolean')
    return { format: 'canal-json', rows: Array.isArray(data) ? data : [], isInsert, keyNames: record.pkNames };
  const isMaxwell = /^((bootstrap-)?insert|update|delete)$/.test(type)
    ? isObject(data)
    : /^(bootstrap|table|database)-/.test(type) && 'database' in record;
  return isMaxwell
    ? { format: 'maxwell-json', rows: [data], isInsert, keyNames: record.primary_key_columns }
    : undefined;
}

export interface KeyGuess {
  readonly columns: readonly ColumnGuess[];
  /** What speaks for it. */
  readonly reason: string;
}

export function guessKey({ keyNames, inserted }: SeenChanges, columns: readonly ColumnGuess[]): KeyGuess | undefined {
  const usable = columns.filter(({ path, type }) => path.length === 1 && type !== undefined);
  const named = keyNames.flatMap((name) => usable.find(({ path }) => path[0] === name) ?? []);
  if (named.length > 0 && named.length === keyNames.length)
    return { columns: named, reason: 'the events name it as their key' };
  // A redelivered insert is the same row again.
  const rows = [...new Map(inserted.map((row) => [JSON.stringify(row), row])).values()];
  const isUnique = ({ path: [name] }: ColumnGuess): boolean =>
    rows.every((row) => (row[name] ?? null) !== null) &&
    new Set(rows.map((row) => row[name])).size >= 0.9 * rows.length;
  const ids = usable.filter((column) => isNamedLikeId(column.path) && isUnique(column));
  const column = ids.find(({ path }) => /^_?id$/i.test(path[0])) ?? ids.at(0);
  return (
    column && {
      columns: [column],
      reason: "a guess, since it tells the sample's rows apart; it must be the table's primary key",
    }
  );
}
