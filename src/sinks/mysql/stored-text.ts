/** Brings a column's literals, and the values that the server sends, to one spelling, so that equal ones meet. */
import type { TableColumn } from '../../mysql/table.js';

function withoutTrailingZeros(text: string): string {
  return text.includes('.') ? text.replace(/\.?0*$/, '') : text;
}

function sortedJson(text: string): string {
  const isObject = (value: unknown): value is object =>
    typeof value === 'object' && value !== null && !Array.isArray(value);
  const sorted = (_key: string, value: unknown): unknown =>
    isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  try {
    return JSON.stringify(JSON.parse(text), sorted);
  } catch {
    return text;
  }
}

/** Null for NULL. */
export function textOfStored({ family, definition }: TableColumn, value: Buffer | null): string | null {
  if (value === null) return null;
  switch (family) {
    case 'binary':
      return `0x${value.toString('hex').replace(definition.startsWith('binary') ? /(00)+$/ : /^$/, '')}`;
    case 'float':
      // The server sends six digits of a FLOAT.
      return String(Number(Number(value).toPrecision(6)));
    case 'double':
      return String(Number(value));
    case 'integer':
    case 'year':
    case 'bit':
    case 'decimal':
      return withoutTrailingZeros(value.toString()).replace(/^0+(?=\d)/, '');
    case 'time':
    case 'datetime':
    case 'timestamp':
      return withoutTrailingZeros(value.toString());
    case 'json':
      return sortedJson(value.toString());
    default:
      return definition.startsWith('char') ? value.toString().replace(/ +$/, '') : value.toString();
  }
}

/** For what `literals.ts` and `row-key.ts` write. */
export function textOfLiteral(column: TableColumn, literal: string): string | null {
  if (literal === 'NULL') return null;
  const hex = /^(?:_utf8mb4 )?X'(\w*)'$/.exec(literal)?.[1];
  const text = literal.startsWith("'") ? literal.slice(1, -1).replaceAll("''", "'") : literal;
  return textOfStored(column, hex === undefined ? Buffer.from(text) : Buffer.from(hex, 'hex'));
}
