import type { DataType } from './data-type.js';

/** A name as Flink SQL quotes it. */
export function quoteName(name: string): string {
  return `\`${name.replaceAll('`', '``')}\``;
}

/** The type as Flink SQL spells it. */
export function typeName(type: DataType): string {
  switch (type.kind) {
    case 'decimal':
      return `DECIMAL(${type.precision}, ${type.scale})`;
    case 'string':
      return type.length === undefined ? 'STRING' : `${type.fixed ? 'CHAR' : 'VARCHAR'}(${type.length})`;
    case 'time':
      return `TIME(${type.precision})`;
    case 'timestamp':
      return `TIMESTAMP(${type.precision})`;
    case 'timestamp-ltz':
      return `TIMESTAMP_LTZ(${type.precision})`;
    case 'interval-months':
      return 'INTERVAL MONTH';
    case 'interval-millis':
      return 'INTERVAL SECOND(3)';
    case 'array':
      return `ARRAY<${typeName(type.element)}>`;
    case 'map':
      return `MAP<${typeName(type.key)}, ${typeName(type.value)}>`;
    case 'row':
      return `ROW<${type.fields.map((field) => `${quoteName(field.name)} ${typeName(field.type)}`).join(', ')}>`;
    default:
      return type.kind.toUpperCase();
  }
}

export function sameType(a: DataType, b: DataType): boolean {
  return a === b || (a.kind === b.kind && typeName(a) === typeName(b));
}
