/** The ways in which a user's key can make one row of two results, or two rows of one. */
import { typeName } from '../../expressions/type-name.js';
import { findNamed, isTemporal, type TableColumn, type UniqueKey } from '../../mysql/table.js';
import { quote } from '../../support/errors.js';
import { listed } from '../../support/wording.js';
import { formatMillis } from '../../time/duration.js';
import { millisPerDay, type Instant } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import type { SinkShape } from '../sink.js';
import { addKeyAdvice, type Binding, type Layout } from './layout.js';
import { keyColumn } from './row-key.js';

export function keyWarnings({ shape, bindings, key }: Layout, zone: TimeZone): string[] {
  if (key === undefined) {
    return [`no key of it is written, so rows are appended, and a replay after a crash repeats them; ${addKeyAdvice}`];
  }
  if (findNamed(key.columns, keyColumn) !== undefined) return [];
  const keyed = bindings.filter(({ column }) => key.columns.includes(column));
  return [
    ...keyed.map(comparisonWarning),
    prefixWarning(key),
    missingColumnsWarning(shape, key),
    ...keyed.map((binding) => repeatedHourWarning(binding, zone)),
    ...coarseTimeWarnings(shape, keyed),
  ].filter((warning) => warning !== undefined);
}

/** Values that differ, and that the column takes for the same. */
function confusedValues({ field, column: { collation, definition } }: Binding): string[] {
  const isFreeText = field.type.kind === 'string' || field.type.kind === 'bytes';
  if (collation === undefined) {
    return isFreeText && definition.startsWith('binary') ? ['values that differ only in trailing zero bytes'] : [];
  }
  const confused = collation.endsWith('_ci') ? ['"a" and "A"'] : [];
  if (!isFreeText) return confused;
  if (/_ai_|(general|unicode|520)(_nopad)?_ci$/.test(collation)) confused.push('"e" and "é"');
  else if (/^utf.*_c[is](_ks)?$/.test(collation)) confused.push('two Unicode spellings of one letter');
  // CHAR drops trailing spaces under any collation.
  if (definition.startsWith('char') || !/_0900_|_nopad_/.test(collation)) {
    confused.push('values that differ only in trailing spaces');
  }
  return confused;
}

function comparisonWarning(binding: Binding): string | undefined {
  const { name, definition, collation, nullable } = binding.column;
  const ofNull = nullable ? 'a row with NULL in it is never matched, so a replay repeats it' : 'NULL is refused';
  const confused = confusedValues(binding);
  if (confused.length === 0) return nullable ? `key column ${quote(name)} is nullable; ${ofNull}` : undefined;
  const kind = collation === undefined ? `is ${definition}` : `has the collation ${collation} and is ${definition}`;
  const cure = `VARBINARY, or the column ${keyColumn} BINARY(20) as the key, keeps values apart`;
  return `key column ${quote(name)} ${kind}, so one row is shared by ${confused.join(', and by ')}; ${ofNull}; ${cure}`;
}

function prefixWarning({ prefixed }: UniqueKey): string | undefined {
  if (prefixed.length === 0) return undefined;
  const names = listed(
    prefixed.map(({ name }) => quote(name)),
    'and',
  );
  return `its key holds only a prefix of ${names}, so a row that differs from another only after that is refused`;
}

function missingColumnsWarning(shape: SinkShape, { columns }: UniqueKey): string | undefined {
  const selected = (shape.identity ?? []).filter(({ name }) => findNamed(shape.columns, name) !== undefined);
  const isBound = (name: string): boolean => name === 'window_start' || name === 'window_end';
  const hasBound = columns.some(({ name }) => isBound(name.toLowerCase()));
  const missing = selected.filter(({ name }) => findNamed(columns, name) === undefined && !(hasBound && isBound(name)));
  if (missing.length === 0) return undefined;
  const names = missing.map(({ name }) => quote(name)).join(', ');
  return `its key leaves out ${names}, so results that differ only there overwrite each other`;
}

function repeatedHourWarning({ field, column }: Binding, zone: TimeZone): string | undefined {
  const changesOffset = Number.isFinite(zone.spanAt(Date.now() as Instant).until);
  if (!changesOffset || field.type.kind !== 'timestamp-ltz' || column.family !== 'datetime') return undefined;
  const collision = `two instants in the hour that ${zone.id} repeats share a row`;
  return `key column ${quote(column.name)} holds a wall clock, so ${collision}; TIMESTAMP keeps them apart`;
}

/** The milliseconds to which the column cuts a time. */
function grainOf({ family, scale = 0 }: TableColumn): number {
  return family === 'date' ? millisPerDay : 10 ** (3 - scale);
}

/** A window's bounds lie a known time apart, and one of them that keeps the windows apart is enough. */
function coarseTimeWarnings({ columns, bounds = [] }: SinkShape, keyed: readonly Binding[]): string[] {
  const findings = keyed.map(({ field, column }) => {
    const { type } = field;
    const bound = bounds.find((each) => columns[each.column] === field);
    const hasClock = type.kind === 'timestamp' || type.kind === 'timestamp-ltz' || type.kind === 'time';
    if (!hasClock || !isTemporal(column)) return { bound };
    const given = bound === undefined ? typeName(type) : `bounds that are ${formatMillis(bound.spacing)} apart`;
    const pair = `key column ${quote(column.name)} is ${column.definition} and is given ${given}`;
    const losesDate = column.family === 'time' && type.kind !== 'time';
    if (!losesDate && grainOf(column) <= (bound?.spacing ?? 10 ** (3 - type.precision))) return { bound };
    const lost = losesDate ? 'their date' : 'what it cuts off';
    return { bound, warning: `${pair}, so times that differ only in ${lost} share a row; use a finer column` };
  });
  const keepsWindowsApart = findings.some(({ bound, warning }) => bound !== undefined && warning === undefined);
  return findings.flatMap(({ bound, warning }) => (bound !== undefined && keepsWindowsApart ? [] : (warning ?? [])));
}
