import type { Field } from '../../expressions/data-type.js';
import type { Row } from '../../expressions/value.js';
import type { SourcePlan } from '../../plan/nodes/source-plan.js';
import type { Decoder, Encoder, EncoderTarget } from '../format.js';
import type { KeyColumn } from '../keys/key-column.js';
import type { IndexedColumn } from '../rows/column.js';
import type { FieldCensus } from '../rows/field-census.js';

export type SchemaType = 'AVRO' | 'PROTOBUF' | 'JSON';

export interface Schema {
  readonly type: SchemaType;
  readonly text: string;
  /** Every schema that it refers to, directly or not, each after those that it needs. */
  readonly references: readonly { readonly name: string; readonly text: string }[];
}

/** A schema's text cannot be understood. */
export class SchemaError extends Error {}

/** Reads what follows the schema's id in a record. */
export interface BodyDecoder extends Pick<Decoder, 'isWallClock' | 'change' | 'decodeNext'> {
  decodeRange(bytes: Buffer, start: number, end: number, row: Row): boolean;
}

/** Told the path of a field that no column type can hold. */
export type OnLeftOut = (path: readonly string[]) => void;

export interface DecoderOptions {
  /** For change events, the source that reads them. */
  readonly source?: SourcePlan;
  readonly census?: Pick<FieldCensus, 'saw'>;
  /** The subject's versions, the newest first, which tell of fields that were renamed or added. */
  readonly versions?: readonly Schema[];
  /** Takes what completes "in schema 7, …". */
  readonly warn?: (message: string) => void;
}

/** How to read one schema language. Each function may throw a SchemaError. */
export interface ReadableLanguage {
  readonly schemaType: SchemaType;
  /** Leaves out a field that no column type can hold, such as one that contains itself. */
  readonly columnsOf: (schema: Schema, onLeftOut?: OnLeftOut) => Field[];
  /** How many of the subject's newest versions the decoder for these columns should be given. */
  readonly versionsNeeded: (schema: Schema, columns: readonly IndexedColumn[]) => number;
  readonly decoderOf: (schema: Schema, columns: readonly IndexedColumn[], options?: DecoderOptions) => BodyDecoder;
}

export interface SchemaLanguage extends ReadableLanguage {
  /** Unlike a record's value, a key need not have fields. */
  readonly keyDecoderOf: (schema: Schema, column: KeyColumn, options: DecoderOptions) => BodyDecoder;
  /** The text of a schema that holds these columns. */
  readonly schemaFor: (target: EncoderTarget) => string;
  /** Throws a PipelineError if the columns do not suit the schema. */
  readonly encoderOf: (schema: Schema, target: EncoderTarget) => Encoder | Promise<Encoder>;
}

export function parseSchemaJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new SchemaError('it is not valid JSON');
  }
}
