import { typeName } from '../../expressions/type-name.js';
import { findNamed, type Table, type TableColumn } from '../../mysql/table.js';
import type { SinkPlan } from '../../plan/sink-plan.js';
import { quote } from '../../support/errors.js';
import type { Instant } from '../../time/instant.js';
import type { TimeZone } from '../../time/time-zone.js';
import { addKeyAdvice, type Binding, type Layout } from './layout.js';
import { keyColumn } from './row-key.js';

/** The ways in which a table that can be written may still lose or repeat something. */
export function warningsAbout(sink: SinkPlan, zone: TimeZone, table: Table, layouts: readonly Layout[]): string[] {
  const bindings = layouts.flatMap((layout) => layout.bindings);
  const warnings = [
    ...layouts.flatMap((layout) => keyWarnings(layout, zone)),
    ...bindings.flatMap((binding) => precisionWarning(binding) ?? []),
  ];
  if (table.engine !== undefined && table.engine !== 'InnoDB') {
    warnings.push(`its engine is ${table.engine}; only a transactional one, such as InnoDB, is written exactly once`);
  }
  const hasInstants = bindings.some(({ field }) => field.type.kind === 'timestamp-ltz');
  if (sink.timeZonePlace !== undefined && hasInstants && !bindings.some(dependsOnZone)) {
    warnings.push(`timeZone ${zone.id} affects no column, since TIMESTAMP holds an instant; DATETIME takes its clock`);
  }
  return [...new Set(warnings)];
}

function dependsOnZone({ field, column }: Binding): boolean {
  return (field.type.kind === 'timestamp-ltz') !== (column.family === 'timestamp');
}

function keyWarnings({ shape, bindings, key }: Layout, zone: TimeZone): string[] {
  if (key === undefined) {
    return [`no key of it is written, so rows are appended, and a replay after a crash repeats them; ${addKeyAdvice}`];
  }
  if (findNamed(key, keyColumn) !== undefined) return [];
  const warnings = key.flatMap((column) => keyColumnWarning(column) ?? []);
  const selected = (shape.identity ?? []).filter(({ name }) => findNamed(shape.columns, name) !== undefined);
  const isBound = (name: string): boolean => name === 'window_start' || name === 'window_end';
  const hasBound = key.some(({ name }) => isBound(name.toLowerCase()));
  const missing = selected.filter(({ name }) => findNamed(key, name) === undefined && !(hasBound && isBound(name)));
  if (missing.length > 0) {
    const names = missing.map(({ name }) => quote(name)).join(', ');
    warnings.push(`its key leaves out ${names}, so results that differ only there overwrite each other`);
  }
  const changesOffset = Number.isFinite(zone.spanAt(Date.now() as Instant).until);
  for (const { field, column } of bindings) {
    if (changesOffset && key.includes(column) && field.type.kind === 'timestamp-ltz' && column.family === 'datetime') {
      const collision = `two instants in the hour that ${zone.id} repeats share a row`;
      warnings.push(`key column ${quote(column.name)} holds a wall clock, so ${collision}; TIMESTAMP keeps them apart`);
    }
  }
  return warnings;
}

function keyColumnWarning({ name, collation, nullable }: TableColumn): string | undefined {
  const ofNull = nullable ? 'a row with NULL in it is never matched, so a replay repeats it' : 'NULL is refused';
  if (collation === undefined) return nullable ? `key column ${quote(name)} is nullable; ${ofNull}` : undefined;
  if (!collation.endsWith('_ci')) return nullable ? `key column ${quote(name)} (${collation}): ${ofNull}` : undefined;
  return `key column ${quote(name)} has the collation ${collation}, so "a" and "A" share a row, and ${ofNull}`;
}

/** For each type, the floating-point columns that hold all of its values. */
const exactIn: Partial<Record<string, readonly string[]>> = {
  int: ['double'],
  double: ['double'],
  bigint: [],
  decimal: [],
};

function precisionWarning({ field: { type }, column }: Binding): string | undefined {
  const pair = `column ${quote(column.name)} is ${column.definition} and is given ${typeName(type)}`;
  const isFloating = column.family === 'float' || column.family === 'double';
  if (isFloating && exactIn[type.kind]?.includes(column.family) === false) return `${pair}, so it may lose digits`;
  const digits = type.kind === 'decimal' ? type.scale : type.kind === 'double' || type.kind === 'float' ? Infinity : 0;
  if (column.scale !== undefined && digits > column.scale) {
    return `${pair}; a value with more than ${column.scale} digits after the point is refused, not rounded`;
  }
  return undefined;
}
