import type { Row } from '../../expressions/value.js';
import type { SourcePlan } from '../../plan/source-plan.js';
import { BadValueError, quote } from '../../support/errors.js';
import { oncePer } from '../../support/once-per.js';
import { fieldColumnsOf, wrongType, type IndexedColumn } from '../column.js';
import { censusOf } from '../field-census.js';
import type { Decoder } from '../format.js';
import { JsonDecoder, openObject } from '../json/decoder.js';
import { JsonScanner, type JsonKind } from '../json/scanner.js';
import { jsonReaderOf, type JsonReader } from '../json/values.js';
import type { RecordView } from '../record.js';
import { connectReaderOf } from '../typed/connect-json.js';
import { checkInsert, notAnInsert } from './operation.js';

/** A schema as Kafka Connect's JSON converter writes it. */
interface ConnectSchema {
  readonly field?: unknown;
  readonly name?: unknown;
  readonly parameters?: Readonly<Record<string, unknown>>;
  readonly fields?: unknown;
}

const mostCachedSchemas = 100;
const scanner = new JsonScanner();

function schemaAt(schema: ConnectSchema | undefined, path: readonly string[]): ConnectSchema | undefined {
  if (path.length === 0 || !Array.isArray(schema?.fields)) return path.length === 0 ? schema : undefined;
  const fields = schema.fields as readonly (ConnectSchema | undefined)[];
  return schemaAt(
    fields.find((inner) => inner?.field === path[0]),
    path.slice(1),
  );
}

/** With no schema, a number for a DATE is days and one for a TIMESTAMP is a wall clock, as Debezium writes them. */
function withDebeziumUnit(column: IndexedColumn): IndexedColumn {
  if (column.epoch !== undefined || column.pattern !== undefined) return column;
  if (column.type.kind === 'date') return { ...column, epoch: 'days' };
  return column.type.kind === 'timestamp' ? { ...column, epoch: 'local-millis' } : column;
}

/** By default Debezium writes a decimal as base64 and its scale only in the schema. The scale is never guessed. */
function schemalessDecimalReader(column: IndexedColumn): JsonReader | undefined {
  if (column.type.kind !== 'decimal') return undefined;
  const read = jsonReaderOf(column);
  return (cursor) => {
    const { position } = cursor;
    try {
      return read(cursor);
    } catch (error) {
      cursor.position = position;
      const text = cursor.peekKind() === 'string' ? cursor.readString() : '0';
      if (!(error instanceof BadValueError) || !Number.isNaN(Number(text))) throw error;
      const cure = "set the connector's decimal.handling.mode to string, or its converter's schemas.enable to true";
      throw wrongType(column, quote(text), `a decimal in base64 has no scale without its schema; ${cure}`);
    }
  };
}

/** Moves to a member's value and tells its kind. */
function goTo(members: ReadonlyMap<string, number>, name: string): JsonKind | undefined {
  const start = members.get(name);
  if (start === undefined) return undefined;
  scanner.position = start;
  return scanner.peekKind();
}

/** Takes the value at the position, and gives where it started. */
function passValue(): number {
  const { position } = scanner;
  scanner.skipValue(0);
  return position;
}

class DebeziumJsonDecoder implements Decoder {
  isWallClock: Uint8Array;
  private readonly schemaless: JsonDecoder;
  private readonly decodersBySchema = new Map<string, JsonDecoder>();

  constructor(private readonly source: SourcePlan) {
    const columns = fieldColumnsOf(source).map(withDebeziumUnit);
    this.schemaless = new JsonDecoder(columns, { census: censusOf(source), readerFor: schemalessDecimalReader });
    this.isWallClock = this.schemaless.isWallClock;
  }

  decode({ bytes, valueStart, valueEnd }: RecordView, row: Row): boolean {
    if (!openObject(scanner, bytes, valueStart, valueEnd)) return false;
    let members = scanner.locateMembers();
    scanner.expectEnd();
    let decoder = this.schemaless;
    if (members.has('payload') && !members.has('op')) {
      if (goTo(members, 'schema') === 'object')
        decoder = this.decoderFor(bytes.toString('utf8', passValue(), scanner.position));
      const payloadKind = goTo(members, 'payload');
      if (payloadKind === 'null') throw notAnInsert('the marker that follows a delete');
      if (payloadKind === 'object') members = scanner.locateMembers();
    }
    const operation = goTo(members, 'op') === 'string' ? scanner.readString() : null;
    checkInsert(operation, goTo(members, 'after') === 'object');
    this.isWallClock = decoder.isWallClock;
    return decoder.decodeRange(bytes, passValue(), scanner.position, row);
  }

  private decoderFor(schemaText: string): JsonDecoder {
    let decoder = this.decodersBySchema.get(schemaText);
    if (decoder !== undefined) return decoder;
    const schema = JSON.parse(schemaText) as ConnectSchema;
    decoder = new JsonDecoder(fieldColumnsOf(this.source), {
      census: censusOf(this.source),
      readerFor(column) {
        const field = schemaAt(schema, ['after', ...column.path]);
        return connectReaderOf(field?.name, field?.parameters, column);
      },
    });
    if (this.decodersBySchema.size >= mostCachedSchemas) this.decodersBySchema.clear();
    this.decodersBySchema.set(schemaText, decoder);
    return decoder;
  }
}

export const debeziumDecoderOf = oncePer((source: SourcePlan): Decoder => new DebeziumJsonDecoder(source));
