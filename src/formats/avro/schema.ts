// Avro is read and written here, not by avsc, which rounds or misreads long values beyond 2^52, forgets logical types,
// and makes an object of every record. The tests use it as the reference.

import { BIGINT, BOOLEAN, DOUBLE, INT, STRING, type DataType } from '../../expressions/data-type.js';
import { quote } from '../../support/errors.js';
import { deepestNesting } from '../limits.js';
import { parseSchemaJson, SchemaError, type OnLeftOut, type Schema } from '../registry/language.js';
import { connectWriterOf, type ConnectWriter } from '../typed/connect-writer.js';
import { eitherType } from '../typed/either-type.js';
import {
  anyScaleDecimal,
  columnTypeOf,
  connectScalar,
  connectTimestampName,
  decimalScalar,
  timeNamed,
  variableScaleDecimalName,
  type Scalar,
} from '../typed/scalar.js';
import { typedFields } from '../typed/typed-fields.js';

const storedTypes = {
  boolean: BOOLEAN,
  int: INT,
  long: BIGINT,
  float: { kind: 'float' },
  double: DOUBLE,
  bytes: { kind: 'bytes' },
  string: STRING,
} as const satisfies Record<string, DataType>;

export type AvroScalar =
  | { readonly kind: keyof typeof storedTypes; readonly scalar: Scalar }
  | { readonly kind: 'fixed'; readonly scalar: Scalar; readonly size: number }
  | { readonly kind: 'enum'; readonly scalar: Scalar; readonly symbols: readonly string[] };

export interface AvroField {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly type: AvroType;
  readonly default?: unknown;
}

export interface AvroRecord {
  readonly kind: 'record';
  readonly name: string;
  readonly aliases: readonly string[];
  readonly fields: AvroField[];
}

/** A graph, since a record may contain itself. */
export type AvroType =
  | AvroScalar
  | AvroRecord
  | { readonly kind: 'null' }
  | { readonly kind: 'array' | 'map'; readonly item: AvroType }
  | { readonly kind: 'union'; readonly branches: readonly AvroType[] };

type Declaration = Readonly<Record<string, unknown>>;

/** Who wrote a schema, which decides what its `timestamp-millis` means. */
interface Origin {
  readonly writer: ConnectWriter;
  /** Whether it holds Debezium's `source` record, which shows even where the converter leaves out Connect's names. */
  readonly isChangeEvent: boolean;
}

function logicalTypeOf(declaration: Declaration, { writer, isChangeEvent }: Origin): Scalar | undefined {
  const { logicalType, precision, scale, 'connect.name': connectName } = declaration;
  if (logicalType === 'timestamp-millis' && (isChangeEvent || connectName === connectTimestampName)) {
    return connectScalar(connectTimestampName, undefined, writer);
  }
  return (
    (logicalType === 'decimal' ? decimalScalar(precision, scale) : timeNamed(logicalType)) ??
    connectScalar(connectName, declaration['connect.parameters'] as Declaration | undefined, writer)
  );
}

/** As the specification asks, a logical type that does not suit its base type is ignored. */
function scalarOf(stored: DataType, declaration: Declaration, origin: Origin): Scalar {
  const logical = logicalTypeOf(declaration, origin);
  if (logical === undefined) return { stored };
  if (logical.unit !== undefined) return stored === INT || stored === BIGINT ? { ...logical, stored } : { stored };
  return stored.kind === (logical.stored.kind === 'decimal' ? 'bytes' : 'string') ? logical : { stored };
}

function listIn(declaration: Declaration, key: string): readonly unknown[] {
  const list = declaration[key];
  if (!Array.isArray(list)) throw new SchemaError(`${quote(String(declaration.name))} has no list of ${key}`);
  return list;
}

function aliasesOf({ aliases }: Declaration): string[] {
  return Array.isArray(aliases) ? aliases.map(String) : [];
}

/** JSON.parse would round a long's default beyond 2^53, so its digits are repeated as text beside it. */
function parseDeclarations(text: string): unknown {
  return parseSchemaJson(text.replace(/"default"\s*:\s*(-?\d{16,19})(?=\s*[,}])/g, '$&,"default.digits":"$1"'));
}

function defaultOf(field: Declaration): unknown {
  const digits = field['default.digits'];
  return typeof field.default === 'number' && /^-?\d+$/.test(String(digits)) ? BigInt(String(digits)) : field.default;
}

class SchemaParser {
  private readonly named = new Map<string, AvroType>();

  constructor(private readonly origin: Origin) {}

  parse(json: unknown, namespace: string, depth: number): AvroType {
    if (depth > deepestNesting) throw new SchemaError(`it is nested more than ${deepestNesting} levels deep`);
    if (Array.isArray(json))
      return { kind: 'union', branches: json.map((branch) => this.parse(branch, namespace, depth + 1)) };
    const declaration = (typeof json === 'string' ? { type: json } : (json ?? {})) as Declaration;
    const { type } = declaration;
    if (type === undefined) throw new SchemaError('a type is missing');
    if (typeof type !== 'string') return this.parse(type, namespace, depth + 1);
    if (type === 'null') return { kind: 'null' };
    if (Object.hasOwn(storedTypes, type)) {
      const kind = type as keyof typeof storedTypes;
      return { kind, scalar: scalarOf(storedTypes[kind], declaration, this.origin) };
    }
    if (type === 'array' || type === 'map') {
      return { kind: type, item: this.parse(declaration[type === 'array' ? 'items' : 'values'], namespace, depth + 1) };
    }
    if (['record', 'error', 'enum', 'fixed'].includes(type)) return this.define(declaration, namespace, depth);
    const known = this.named.get(`${namespace}.${type}`) ?? this.named.get(type);
    if (known === undefined) throw new SchemaError(`it uses the type ${quote(type)}, which it does not define`);
    return known;
  }

  private define(declaration: Declaration, outerNamespace: string, depth: number): AvroType {
    if (typeof declaration.name !== 'string') throw new SchemaError(`a ${String(declaration.type)} has no name`);
    const space = declaration.name.includes('.') ? '' : String(declaration.namespace ?? outerNamespace);
    const name = space === '' ? declaration.name : `${space}.${declaration.name}`;
    const register = (type: AvroType): AvroType => this.named.set(name, type).get(name)!;
    if (declaration.type === 'enum') {
      return register({
        kind: 'enum',
        scalar: { stored: STRING },
        symbols: listIn(declaration, 'symbols').map(String),
      });
    }
    if (declaration.type === 'fixed') {
      const size = Number(declaration.size);
      if (!Number.isInteger(size) || size < 0) throw new SchemaError(`${quote(name)} has no size`);
      return register({ kind: 'fixed', scalar: scalarOf(storedTypes.bytes, declaration, this.origin), size });
    }
    const fields: AvroField[] = [];
    const record = register({ kind: 'record', name, aliases: aliasesOf(declaration), fields });
    const namespace = name.slice(0, Math.max(0, name.lastIndexOf('.')));
    for (const field of listIn(declaration, 'fields') as readonly (Declaration | null)[]) {
      if (typeof field?.name !== 'string') throw new SchemaError(`a field of ${quote(name)} has no name`);
      fields.push({
        name: field.name,
        aliases: aliasesOf(field),
        type: this.parse(field.type, namespace, depth + 1),
        default: defaultOf(field),
      });
    }
    return record;
  }
}

export function parseAvroSchema({ text, references }: Schema, knownWriter?: ConnectWriter): AvroType {
  const wholeText = [text, ...references.map((reference) => reference.text)].join();
  const parser = new SchemaParser({
    writer: knownWriter ?? connectWriterOf(wholeText),
    isChangeEvent: wholeText.includes('io.debezium.connector.'),
  });
  for (const reference of references) parser.parse(parseDeclarations(reference.text), '', 0);
  return parser.parse(parseDeclarations(text), '', 0);
}

/** The type and every one inside it. */
function typesIn(root: AvroType): AvroType[] {
  const found = new Set([root]);
  for (const type of found) {
    if (type.kind === 'record') type.fields.forEach((field) => found.add(field.type));
    else if (type.kind === 'union') type.branches.forEach((branch) => found.add(branch));
    else if ('item' in type) found.add(type.item);
  }
  return [...found];
}

export function recordsIn(root: AvroType): AvroRecord[] {
  return typesIn(root).filter((type) => type.kind === 'record');
}

export function hasUnionOfRecords(root: AvroType): boolean {
  return typesIn(root).some(
    (type) => type.kind === 'union' && type.branches.filter(({ kind }) => kind === 'record').length > 1,
  );
}

/** The column type that holds every value of `type`, if there is one. `outer` are the records that it lies in. */
export function dataTypeOf(
  type: AvroType,
  onLeftOut?: OnLeftOut,
  outer: readonly AvroType[] = [],
): DataType | undefined {
  switch (type.kind) {
    case 'null':
      return undefined;
    case 'union':
      return eitherType(
        type.branches.filter(({ kind }) => kind !== 'null').map((branch) => dataTypeOf(branch, onLeftOut, outer)),
      );
    case 'array':
    case 'map': {
      const item = dataTypeOf(type.item, onLeftOut, outer);
      return (
        item && (type.kind === 'array' ? { kind: 'array', element: item } : { kind: 'map', key: STRING, value: item })
      );
    }
    case 'record': {
      if (type.name === variableScaleDecimalName) return anyScaleDecimal;
      if (outer.includes(type)) return undefined;
      const fields = typedFields(
        type.fields,
        (field, within) => dataTypeOf(field.type, within, [...outer, type]),
        onLeftOut,
      );
      return { kind: 'row', fields };
    }
    default:
      return columnTypeOf(type.scalar);
  }
}
