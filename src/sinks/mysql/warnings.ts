import { typeName } from '../../expressions/type-name.js';
import type { Table } from '../../mysql/table.js';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { quote } from '../../support/errors.js';
import type { TimeZone } from '../../time/time-zone.js';
import { keyWarnings } from './key-warnings.js';
import type { Binding, Layout } from './layout.js';

/** The ways in which a table that can be written may still lose or repeat something. */
export function warningsAbout(sink: SinkPlan, zone: TimeZone, table: Table, layouts: readonly Layout[]): string[] {
  const bindings = layouts.flatMap((layout) => layout.bindings);
  const warnings = [
    ...layouts.flatMap((layout) => keyWarnings(layout, zone)),
    ...layouts.flatMap((layout) => finalityWarning(layout) ?? []),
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

function finalityWarning({ shape, finality }: Layout): string | undefined {
  if (!shape.updates || shape.retracts || finality !== undefined) return undefined;
  const risk = 'a copy or a replay of the pipeline can put a running total in the place of a final one';
  return `no column shows which rows of ${shape.query} are final, so ${risk}; write is_final to a BOOLEAN column`;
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
