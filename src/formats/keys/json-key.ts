import type { Value } from '../../expressions/value.js';
import { BadValueError, quote } from '../../support/errors.js';
import { JsonScanner } from '../json/scanner.js';
import { describedReaderOf } from '../json/value-schema.js';
import { jsonReaderOf, type JsonReader, type ValueSchema } from '../json/values.js';
import type { BodyDecoder } from '../registry/language.js';
import { wrongType } from '../rows/column.js';
import type { FieldCensus } from '../rows/field-census.js';
import { parseConnectSchema, perConnectSchema } from '../typed/connect-schema.js';
import { pathInKey, type KeyColumn } from './key-column.js';

type Members = ReadonlyMap<string, number>;

const scanner = new JsonScanner();
const envelopeNames = ['schema', 'payload'];

/** Undefined unless the value that starts there is an object. */
function membersAt(start: number): Members | undefined {
  scanner.position = start;
  return scanner.peekKind() === 'object' ? scanner.locateMembers() : undefined;
}

function open(bytes: Buffer, start: number, end: number): void {
  scanner.open(bytes, start, end);
  try {
    scanner.skipValue(0);
    scanner.expectEnd();
  } catch (error) {
    throw error instanceof BadValueError ? new BadValueError(error.reason, `the key is ${error.message}`) : error;
  }
}

/** Reads a column from the key's value, which starts at the given position. */
function valueReaderOf(
  column: KeyColumn,
  schema: ValueSchema | undefined,
  census?: Pick<FieldCensus, 'saw'>,
): (start: number) => Value {
  const readUsual = jsonReaderOf(column);
  let last: { readonly path: string; readonly read: JsonReader } | undefined;
  return (start) => {
    const members = membersAt(start);
    const path = pathInKey(column, members && [...members.keys()]);
    let position: number | undefined = start;
    for (const name of path) {
      scanner.position = position;
      const kind = scanner.peekKind();
      if (kind === 'null') return null;
      if (kind !== 'object') throw wrongType(column, `the field ${quote(name)} of a JSON ${kind}`);
      position = scanner.locateMembers().get(name);
      if (position === undefined) return null;
    }
    census?.saw(column.path);
    scanner.position = position;
    if (schema === undefined) return readUsual(scanner);
    const spelt = JSON.stringify(path);
    if (last?.path !== spelt) last = { path: spelt, read: describedReaderOf(schema, path, column) ?? readUsual };
    return scanner.peekKind() === 'null' ? null : last.read(scanner);
  };
}

/** Whether the column asks for the parts of Kafka Connect's envelope itself. */
function readsEnvelope({ path, type }: KeyColumn): boolean {
  if (path.length > 0) return envelopeNames.includes(path[0]);
  return type.kind === 'map' || (type.kind === 'row' && type.fields.some(({ name }) => envelopeNames.includes(name)));
}

/** A key is any JSON value. Kafka Connect's envelope around it is taken off, and says what its numbers mean. */
export function jsonKeyDecoderOf(
  column: KeyColumn,
  schema?: ValueSchema,
  census?: Pick<FieldCensus, 'saw'>,
): BodyDecoder {
  const readBare = valueReaderOf(column, schema, census);
  const keepsEnvelope = readsEnvelope(column);
  const readerFor = perConnectSchema((text) => {
    const payload = text.startsWith('{') ? parseConnectSchema(text) : undefined;
    const envelope: ValueSchema = {
      readerOf: () => undefined,
      field: (name) => (name === 'payload' ? payload : undefined),
      item: () => undefined,
    };
    return valueReaderOf(column, keepsEnvelope ? envelope : payload, census);
  });
  return {
    isWallClock: new Uint8Array(1),
    decodeRange(bytes, start, end, row) {
      open(bytes, start, end);
      const members = membersAt(start);
      const [schemaStart, payloadStart] = envelopeNames.map((name) => members?.get(name));
      if (members?.size !== 2 || schemaStart === undefined || payloadStart === undefined) row[0] = readBare(start);
      else {
        scanner.position = schemaStart;
        row[0] = readerFor(scanner.readSource())(keepsEnvelope ? start : payloadStart);
      }
      return true;
    },
  };
}
