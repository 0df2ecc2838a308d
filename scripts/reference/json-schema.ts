// Turns the declarations of a file's keys into a JSON Schema for editors.
import { componentsFor } from '../../src/config/pipeline/components.js';
import { windowKeys } from '../../src/config/pipeline/keys.js';
import { keysByWindowType } from '../../src/config/pipeline/windows.js';
import { isNested, type KeySpec, type SectionSpec } from '../../src/config/yaml/key-spec.js';
import type { ComponentSpec, OptionSpec } from '../../src/plan/nodes/options.js';
import { formatMillis } from '../../src/time/duration.js';

type Schema = Record<string, unknown>;

const scalar = { type: ['string', 'number', 'boolean'] };
/** `${NAME}` may stand for a value of any type. */
const variable = { type: 'string', pattern: '\\$\\{' };
const duration = { type: 'string', pattern: '^[+-]?(\\d+(\\.\\d+)? *[a-zA-Z]+ *)+$|^0$' };
const namedExpressions = { type: 'object', additionalProperties: scalar };
const oneOrMany = (item: Schema): Schema => ({ anyOf: [item, { type: 'array', items: item }] });

function valueSchema(spec: KeySpec): Schema {
  if (isNested(spec)) {
    const inner = sectionSchema(spec.of);
    if (spec.type === 'section') return inner;
    return spec.type === 'list' ? { type: 'array', items: inner } : { type: 'object', additionalProperties: inner };
  }
  switch (spec.type) {
    case 'string':
    case 'path':
    case 'expression':
      return scalar;
    case 'choice':
      return { anyOf: [{ enum: spec.choices }, variable] };
    case 'boolean':
      return { anyOf: [{ type: 'boolean' }, variable] };
    case 'integer':
    case 'number':
      return { anyOf: [{ type: spec.type, minimum: spec.minimum, maximum: spec.maximum }, variable] };
    case 'duration':
    case 'length':
      return { anyOf: [duration, { enum: 'canBeOff' in spec ? [0, 'off'] : [0] }, variable] };
    case 'strings':
    case 'expressions':
      return oneOrMany(scalar);
    case 'columns':
      return oneOrMany({ anyOf: [{ type: 'string' }, namedExpressions] });
    case 'map':
      return { type: 'object' };
    case 'any':
      return {};
  }
}

export function defaultOf(spec: KeySpec): unknown {
  const value = (spec as OptionSpec).default;
  return spec.type === 'duration' && value !== undefined ? formatMillis(value as number) : value;
}

function propertiesOf(keys: SectionSpec['keys']): Record<string, Schema> {
  const described = Object.entries(keys).map(([key, spec]) => [
    key,
    { description: spec.help, default: defaultOf(spec), ...valueSchema(spec) },
  ]);
  return Object.fromEntries(described);
}

const requiredOf = (keys: SectionSpec['keys']): string[] => Object.keys(keys).filter((key) => keys[key].required);

function closedObject(properties: Record<string, unknown>, required: readonly string[]): Schema {
  return { properties, required, patternProperties: { '^x-': {} }, additionalProperties: false };
}

const when = (key: string, value: string, then: Schema): Schema => ({
  if: { properties: { [key]: { const: value } }, required: [key] },
  then,
});

/** Each connector allows its own options and those of its formats. */
function connectorRules({ keys, components }: SectionSpec): Schema {
  const { connectors, formats } = componentsFor(components ?? 'source');
  const rulesOf = (connector: ComponentSpec): Schema => {
    const own = formats.filter(({ name }) => connector.formats?.includes(name));
    const options = Object.assign({}, ...own.map((format) => format.options).reverse(), connector.options);
    const properties = {
      ...Object.fromEntries(Object.keys(keys).map((key) => [key, true])),
      format: own.length > 0 && { anyOf: [{ enum: own.map(({ name }) => name) }, variable] },
      ...propertiesOf(options),
    };
    return when('connector', connector.name, closedObject(properties, requiredOf(connector.options)));
  };
  const names = { description: keys.connector.help, anyOf: [{ enum: connectors.map(({ name }) => name) }, variable] };
  return {
    properties: { ...propertiesOf(keys), connector: names },
    required: requiredOf(keys),
    allOf: connectors.map(rulesOf),
  };
}

function sectionSchema(section: SectionSpec): Schema {
  const { keys, shorthand, components } = section;
  const object: Schema = {
    type: 'object',
    ...(components ? connectorRules(section) : closedObject(propertiesOf(keys), requiredOf(keys))),
  };
  if (section === windowKeys) {
    object.allOf = Object.entries(keysByWindowType).map(([type, { required }]) => when('type', type, { required }));
  }
  return shorthand === undefined ? object : { anyOf: [valueSchema(keys[shorthand]), object] };
}

export function jsonSchemaOf(section: SectionSpec): string {
  const head = { $schema: 'http://json-schema.org/draft-07/schema#', title: `Daymark ${section.title.toLowerCase()}` };
  return JSON.stringify({ ...head, ...sectionSchema(section) });
}
