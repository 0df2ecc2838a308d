/**
 * A table's row as a JSON record. That gives it bytes to keep when it is late or bad, and has it read by the same
 * rules as any other record: text with a Z is an instant, and text without an offset is the source's wall clock.
 */
import type { DataType } from '../../expressions/data-type.js';
import { shortestFloat } from '../../expressions/float-text.js';
import type { RawRow } from '../../mysql/session.js';
import { isShownShort, type TableColumn } from '../../mysql/table.js';

export interface SelectedColumn {
  /** The name by which the source's columns ask for it. */
  readonly field: string;
  readonly column: TableColumn;
  /** The declared type, or undefined where a path leads into the value. */
  readonly wanted?: DataType;
}

const asString = (value: Buffer): string => JSON.stringify(value.toString());

/** MariaDB's JSON is text, so any text may have to stand for a structure. What is not JSON stays a string. */
function asStructure(value: Buffer): string {
  try {
    JSON.parse(value.toString());
    return value.toString();
  } catch {
    return asString(value);
  }
}

function spellerOf({ column, wanted }: SelectedColumn): (value: Buffer) => string {
  const asNumber = (digits: string): string => (wanted?.kind === 'boolean' ? String(Number(digits) !== 0) : digits);
  if (wanted?.kind === 'bytes') return (value) => `"${value.toString('base64')}"`;
  switch (column.family) {
    case 'integer':
    case 'year':
    case 'decimal':
    case 'float':
    case 'double':
      // ZEROFILL pads with zeros, which JSON forbids.
      return (value) => asNumber(value.toString('latin1').replace(/^0+(?=\d)/, ''));
    case 'bit':
      return (value) => asNumber(String(BigInt(`0x0${value.toString('hex')}`)));
    case 'timestamp':
      return (value) => (value[0] === 0x30 ? 'null' : `"${value.toString('latin1').replace(' ', 'T')}Z"`);
    case 'date':
    case 'time':
    case 'datetime':
      return asString;
    default:
      return wanted === undefined || ['array', 'map', 'row'].includes(wanted.kind) ? asStructure : asString;
  }
}

/** Such a FLOAT is selected as a double, in which 0.1 has become 0.10000000149011612. */
function withFloatDigits(selected: SelectedColumn): (value: Buffer) => string {
  const spell = spellerOf(selected);
  if (!isShownShort(selected.column)) return spell;
  return (value) => spell(Buffer.from(String(shortestFloat(Number(value.toString()))).replace('e+', 'e')));
}

/** The row starts with the values of `selected`. */
export function rowJsonOf(selected: readonly SelectedColumn[]): (row: RawRow) => string {
  const names = selected.map(({ field }) => `${JSON.stringify(field)}:`);
  const spellers = selected.map(withFloatDigits);
  return (row) => {
    const members = names.map((name, index) => name + (row[index] === null ? 'null' : spellers[index](row[index])));
    return `{${members.join(',')}}`;
  };
}
