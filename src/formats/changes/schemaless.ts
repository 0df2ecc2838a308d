// Without its schema, a change event does not say what its numbers and texts stand for. The column's declaration does.

import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import { BadValueError, quote } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { JsonScanner } from '../json/scanner.js';
import { jsonReaderOf, type JsonReader } from '../json/values.js';
import { wrongType, type IndexedColumn } from '../rows/column.js';
import { scalarReaderOf } from '../text/scalar-text.js';
import { withoutFalseZone } from '../typed/to-column.js';

type Warn = (message: string) => void;

/** A number for a DATE is days and one for a TIMESTAMP is a wall clock, as Debezium writes them. */
export function withDebeziumUnit(column: IndexedColumn): IndexedColumn {
  if (column.epoch !== undefined || column.pattern !== undefined) return column;
  if (column.type.kind === 'date') return { ...column, epoch: 'days' };
  return column.type.kind === 'timestamp' ? { ...column, epoch: 'local-millis' } : column;
}

/** The string at the scanner, which stays where it is. */
function peekText(scanner: JsonScanner): string | undefined {
  if (scanner.peekKind() !== 'string') return undefined;
  const { position } = scanner;
  const text = scanner.readString();
  scanner.position = position;
  return text;
}

/** By default Debezium writes a decimal as base64 and its scale only in the schema. The scale is never guessed. */
function decimalReader(column: IndexedColumn): JsonReader {
  const read = jsonReaderOf(column);
  return (scanner) => {
    const { position } = scanner;
    try {
      return read(scanner);
    } catch (error) {
      scanner.position = position;
      const text = peekText(scanner) ?? '0';
      if (!(error instanceof BadValueError) || !Number.isNaN(Number(text))) throw error;
      const cure = "set the connector's decimal.handling.mode to string, or its converter's schemas.enable to true";
      throw wrongType(column, quote(text), `a decimal in base64 has no scale without its schema; ${cure}`);
    }
  };
}

/** The mode `isostring` ends a zone-less value in Z. `isZoneless` tells such a text from an instant's. */
function isoStringReader(column: IndexedColumn, isZoneless: (text: string) => boolean): JsonReader {
  const read = jsonReaderOf(column);
  const readText = scalarReaderOf(column);
  return (scanner) => {
    const text = peekText(scanner);
    return text === undefined ? read(scanner) : readText(isZoneless(text) ? withoutFalseZone(text) : text);
  };
}

/** For a timestamp column that does not say which of a DATETIME and an instant it reads. */
function doubtingReader(column: IndexedColumn, warn: Warn): JsonReader {
  const read = jsonReaderOf(column);
  const isInstant = column.type.kind === 'timestamp-ltz';
  const found = isInstant ? 'a number' : 'a time ending in Z';
  const confirmation = isInstant ? 'set `epoch: millis`' : 'declare it as TIMESTAMP_LTZ';
  let hasWarned = false;
  return (scanner) => {
    if (!hasWarned && (isInstant ? scanner.peekKind() === 'number' : peekText(scanner)?.endsWith('Z'))) {
      hasWarned = true;
      warn(
        `column ${quote(column.name)} has ${found} in a change event with no schema, and reads it as an instant; for a zone-less time such as a DATETIME set \`epoch: local-millis\`, and otherwise ${confirmation}`,
      );
    }
    return read(scanner);
  };
}

function readerOf(declared: IndexedColumn, warn: Warn | undefined): JsonReader | undefined {
  const { type, pattern, epoch } = declared;
  const column = withDebeziumUnit(declared);
  if (type.kind === 'decimal') return decimalReader(column);
  if (pattern !== undefined) return undefined;
  if (type.kind === 'date') return isoStringReader(column, (text) => !text.includes(':'));
  if (type.kind !== 'timestamp' && type.kind !== 'timestamp-ltz') return undefined;
  if (epoch?.startsWith('local-')) return isoStringReader(column, () => true);
  return epoch === undefined && warn ? doubtingReader(column, warn) : undefined;
}

/** Undefined where the usual reader does the job. The column's path starts with its side. */
export function schemalessReaderOf(column: IndexedColumn, source: SourcePlan, log: Logger): JsonReader | undefined {
  // In UTC a wall clock and an instant are the same number.
  const isUtc = 'id' in source.timeZone && source.timeZone.id === 'UTC';
  const warns = !isUtc && column.path[0] === 'after';
  return readerOf(column, warns ? (message) => log.warn(message, { source: source.name }) : undefined);
}
