// Avro is read and written here, not by avsc, which rounds or misreads long values beyond 2^52, forgets logical types,
// and makes an object of every record. The tests use it as the reference.

import { BIGINT, BOOLEAN, DOUBLE, INT, STRING, type DataType, type Field } from '../../expressions/data-type.js';
import { quote } from '../../support/errors.js';
import { deepestNesting } from '../limits.js';
import { parseSchemaJson, SchemaError, type Schema } from '../registry/language.js';
import { eitherType } from '../typed/either-type.js';
import {
  anyScaleDecimal,
  columnTypeOf,
  connectScalar,
  decimalScalar,
  timeNamed,
  variableScaleDecimalName,
  type Scalar,
} from '../typed/scalar.js';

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

/** As the specification asks, a logical type that does not suit its base type is ignored. */
function scalarOf(stored: DataType, declaration: Declaration): Scalar {
  const { logicalType, precision, scale } = declaration;
  const logical =
    (logicalType === 'decimal' ? decimalScalar(precision, scale) : timeNamed(logicalType)) ??
    connectScalar(declaration['connect.name'], declaration['connect.parameters'] as Declaration | undefined);
  if (logical === undefined) return { stored };
  if (logical.unit !== undefined) return stored === INT || stored === BIGINT ? { ...logical, stored } : { stored };
  return stored.kind === (logical.stored.kind === 'decimal' ? 'bytes' : 'string') ? logical : { stored };
}

function listIn(declaration: Declaration, key: string): readonly unknown[] {
  const list = declaration[key];
  if (!Array.isArray(list)) throw new SchemaError(`${quote(String(declaration.name))} has no list of ${key}`);
  return list;
}

class SchemaParser {
  private readonly named = new Map<string, AvroType>();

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
      return { kind, scalar: scalarOf(storedTypes[kind], declaration) };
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
      return register({ kind: 'fixed', scalar: scalarOf(storedTypes.bytes, declaration), size });
    }
    const fields: AvroField[] = [];
    const record = register({ kind: 'record', name, fields });
    const namespace = name.slice(0, Math.max(0, name.lastIndexOf('.')));
    for (const field of listIn(declaration, 'fields') as readonly (Declaration | null)[]) {
      if (typeof field?.name !== 'string') throw new SchemaError(`a field of ${quote(name)} has no name`);
      const aliases = Array.isArray(field.aliases) ? field.aliases.map(String) : [];
      fields.push({
        name: field.name,
        aliases,
        type: this.parse(field.type, namespace, depth + 1),
        default: field.default,
      });
    }
    return record;
  }
}

export function parseAvroSchema({ text, references }: Schema): AvroType {
  const parser = new SchemaParser();
  for (const reference of references) parser.parse(parseSchemaJson(reference.text), '', 0);
  return parser.parse(parseSchemaJson(text), '', 0);
}

/** The column type that holds every value of `type`, if there is one. `outer` are the records that it lies in. */
export function dataTypeOf(type: AvroType, outer: readonly AvroType[] = []): DataType | undefined {
  switch (type.kind) {
    case 'null':
      return undefined;
    case 'union':
      return eitherType(type.branches.filter(({ kind }) => kind !== 'null').map((branch) => dataTypeOf(branch, outer)));
    case 'array':
    case 'map': {
      const item = dataTypeOf(type.item, outer);
      return (
        item && (type.kind === 'array' ? { kind: 'array', element: item } : { kind: 'map', key: STRING, value: item })
      );
    }
    case 'record': {
      if (type.name === variableScaleDecimalName) return anyScaleDecimal;
      if (outer.includes(type)) return undefined;
      const fields = type.fields.map(({ name, type: inner }) => ({ name, type: dataTypeOf(inner, [...outer, type]) }));
      return { kind: 'row', fields: fields.filter((field): field is Field => field.type !== undefined) };
    }
    default:
      return columnTypeOf(type.scalar);
  }
}
