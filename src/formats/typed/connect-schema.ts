import type { ValueSchema } from '../json/values.js';
import { connectReaderOf } from './connect-json.js';
import { connectWriterOf, type ConnectWriter } from './connect-writer.js';

/** A schema as Kafka Connect's JSON converter writes it beside a payload. */
interface ConnectSchema {
  readonly field?: unknown;
  readonly name?: unknown;
  readonly parameters?: Readonly<Record<string, unknown>>;
  readonly fields?: unknown;
  readonly items?: ConnectSchema;
  readonly values?: ConnectSchema;
}

const mostCachedSchemas = 100;

function valueSchemaOf({ name, parameters, fields, items, values }: ConnectSchema, writer: ConnectWriter): ValueSchema {
  const inner = (schema?: ConnectSchema | null): ValueSchema | undefined =>
    schema ? valueSchemaOf(schema, writer) : undefined;
  return {
    readerOf: (target) => connectReaderOf(name, parameters, writer, target),
    field: (wanted) =>
      inner(Array.isArray(fields) ? fields.find((field?: ConnectSchema) => field?.field === wanted) : values),
    item: () => inner(items ?? values),
  };
}

/** `text` is a JSON object. */
export function parseConnectSchema(text: string, writer = connectWriterOf(text)): ValueSchema {
  return valueSchemaOf(JSON.parse(text) as ConnectSchema, writer);
}

/** Every record repeats its schema, so what is made from one is kept by its text. */
export function perConnectSchema<Made>(make: (text: string) => Made): (text: string) => Made {
  const known = new Map<string, Made>();
  return (text) => {
    if (!known.has(text)) {
      if (known.size >= mostCachedSchemas) known.clear();
      known.set(text, make(text));
    }
    return known.get(text) as Made;
  };
}
