import type { DataType } from '../data-type.js';
import type { Dialect } from '../expression.js';

/** What a type that the user wrote means. In the blink dialect a TIMESTAMP is an instant. */
export function typeInDialect(type: DataType, dialect: Dialect): DataType {
  if (dialect === 'flink') return type;
  switch (type.kind) {
    case 'timestamp':
      return { kind: 'timestamp-ltz', precision: type.precision };
    case 'array':
      return { ...type, element: typeInDialect(type.element, dialect) };
    case 'map':
      return { ...type, key: typeInDialect(type.key, dialect), value: typeInDialect(type.value, dialect) };
    case 'row':
      return { ...type, fields: type.fields.map((field) => ({ ...field, type: typeInDialect(field.type, dialect) })) };
    default:
      return type;
  }
}
