import { BIGINT, BOOLEAN, DATE, DOUBLE, STRING, type DataType } from '../../expressions/data-type.js';
import { largestPrecision } from '../../expressions/decimal.js';
import type { ValueSchema } from '../json/values.js';
import { parseSchemaJson, type OnLeftOut, type Schema } from '../registry/language.js';
import { connectReaderOf } from '../typed/connect-json.js';
import { connectWriterOf, type ConnectWriter } from '../typed/connect-writer.js';
import { eitherType } from '../typed/either-type.js';
import { anyScaleDecimal, columnTypeOf, connectScalar, variableScaleDecimalName } from '../typed/scalar.js';
import { typedFields } from '../typed/typed-fields.js';

export type Keywords = Readonly<Record<string, unknown>>;

/** A subschema, with the document in which its `$ref` starts. */
export interface SchemaNode {
  readonly keywords: Keywords;
  readonly document: Keywords;
}

function keywordsOf(json: unknown): Keywords {
  return typeof json === 'object' && json !== null ? (json as Keywords) : {};
}

function listOf(json: unknown): readonly unknown[] {
  return Array.isArray(json) ? json : [];
}

const typesByFormat = new Map<unknown, DataType>([
  ['date-time', { kind: 'timestamp-ltz', precision: 6 }],
  ['date', DATE],
]);

/** `multipleOf: 0.01` is how a JSON Schema says that a number has two decimal places. */
function numberType({ multipleOf }: Keywords): DataType {
  const scale = typeof multipleOf === 'number' ? /^0\.(\d+)$/.exec(String(multipleOf))?.[1].length : undefined;
  return scale === undefined ? DOUBLE : { kind: 'decimal', precision: largestPrecision, scale };
}

/** What a JSON Schema and those that it refers to say about the fields of a record. */
export class JsonSchemaTree {
  readonly root: SchemaNode;
  readonly writer: ConnectWriter;
  private readonly documents = new Map<unknown, Keywords>();

  constructor({ text, references }: Schema) {
    for (const reference of references) {
      const document = keywordsOf(parseSchemaJson(reference.text));
      this.documents.set(reference.name, document).set(document.$id, document);
    }
    const document = keywordsOf(parseSchemaJson(text));
    this.root = { keywords: document, document };
    this.writer = connectWriterOf(text);
  }

  /** How to read a value that any of `nodes` may describe. */
  valueSchemaOf(nodes: readonly SchemaNode[] = [this.root]): ValueSchema {
    const parts = nodes.flatMap((node) => this.partsOf(node));
    const under = (keyword: string): SchemaNode[] =>
      parts.map(({ keywords, document }) => ({ keywords: keywordsOf(keywords[keyword]), document }));
    return {
      readerOf: (target) =>
        parts
          .map(({ keywords }) =>
            connectReaderOf(keywords.title, keywordsOf(keywords['connect.parameters']), this.writer, target),
          )
          .find((reader) => reader !== undefined),
      field: (name) => {
        const named = nodes.flatMap((node) => this.at([name], node));
        return this.valueSchemaOf(named.length > 0 ? named : under('additionalProperties'));
      },
      item: () => this.valueSchemaOf([...under('items'), ...under('additionalProperties')]),
    };
  }

  /** The schemas that may describe the field at `path`. */
  at(path: readonly string[], node = this.root): SchemaNode[] {
    const parts = this.partsOf(node);
    if (path.length === 0) return parts;
    return parts.flatMap((part) =>
      this.propertiesOf(part).flatMap(([name, inner]) => (name === path[0] ? this.at(path.slice(1), inner) : [])),
    );
  }

  /** A value of no stated type is read as its text. Undefined for one that contains itself. */
  typeOf(node: SchemaNode, onLeftOut?: OnLeftOut, outer: readonly Keywords[] = []): DataType | undefined {
    const types = this.partsOf(node).flatMap((part) => {
      const names = [part.keywords.type ?? (part.keywords.properties && 'object') ?? []].flat();
      return names
        .filter((name) => name !== 'null')
        .map((name) =>
          outer.includes(part.keywords) ? undefined : this.typeNamed(name, part, onLeftOut, [...outer, part.keywords]),
        );
    });
    return types.includes(undefined) ? undefined : (eitherType(types) ?? STRING);
  }

  private typeNamed(
    name: unknown,
    node: SchemaNode,
    onLeftOut: OnLeftOut | undefined,
    outer: readonly Keywords[],
  ): DataType | undefined {
    const { keywords, document } = node;
    if (keywords.title === variableScaleDecimalName) return anyScaleDecimal;
    const scalar = connectScalar(keywords.title, keywordsOf(keywords['connect.parameters']), this.writer);
    if (scalar !== undefined) return columnTypeOf(scalar);
    const innerType = (json: unknown): DataType | undefined =>
      this.typeOf({ keywords: keywordsOf(json), document }, onLeftOut, outer);
    switch (name) {
      case 'boolean':
        return BOOLEAN;
      case 'integer':
        return BIGINT;
      case 'number':
        return numberType(keywords);
      case 'array': {
        const element = innerType(keywords.items);
        return element && { kind: 'array', element };
      }
      case 'object': {
        const properties = this.propertiesOf(node).map(([field, inner]) => ({ name: field, inner }));
        const fields = typedFields(properties, ({ inner }, within) => this.typeOf(inner, within, outer), onLeftOut);
        if (properties.length > 0) return { kind: 'row', fields };
        const value = innerType(keywords.additionalProperties);
        return value && { kind: 'map', key: STRING, value };
      }
      default:
        return typesByFormat.get(keywords.format) ?? STRING;
    }
  }

  private propertiesOf({ keywords, document }: SchemaNode): [string, SchemaNode][] {
    return Object.entries(keywordsOf(keywords.properties)).map(([name, inner]) => [
      name,
      { keywords: keywordsOf(inner), document },
    ]);
  }

  /** The node and every schema that it takes in by `$ref`, `allOf`, `anyOf` or `oneOf`. */
  private partsOf(node: SchemaNode, visited = new Set<Keywords>()): SchemaNode[] {
    const { keywords, document } = node;
    if (visited.has(keywords)) return [];
    visited.add(keywords);
    const inner = [keywords.allOf, keywords.anyOf, keywords.oneOf]
      .flatMap(listOf)
      .map((json) => ({ keywords: keywordsOf(json), document }));
    if (typeof keywords.$ref === 'string') inner.push(this.follow(keywords.$ref, document));
    return [node, ...inner.flatMap((part) => this.partsOf(part, visited))];
  }

  private follow(reference: string, from: Keywords): SchemaNode {
    const [name, pointer = ''] = reference.split('#');
    const document = name === '' ? from : (this.documents.get(name) ?? {});
    const steps = pointer
      .split('/')
      .slice(1)
      .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
    return { keywords: steps.reduce((keywords, step) => keywordsOf(keywords[step]), document), document };
  }
}
