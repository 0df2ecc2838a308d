import { utf8Text } from './characters.js';
import { STRING, type DataType } from './data-type.js';
import { formatDecimal } from './decimal.js';
import { formatDouble, shortestFloat } from './float-text.js';
import type { Environment } from './function-definition.js';
import { temporalCast } from './temporal/casts.js';
import type { Integer, Value } from './value.js';

/** Spells values of the type as CAST to STRING does. NULL is spelt `NULL`, as it is inside an array. */
export function valueTextOf(type: DataType, environment: Environment): (value: Value) => string {
  const spell = spellingOf(type, environment) as (value: Value) => string;
  return (value) => (value === null ? 'NULL' : spell(value));
}

function spellingOf(type: DataType, environment: Environment): (value: never) => Value {
  switch (type.kind) {
    case 'null':
    case 'string':
    case 'tinyint':
    case 'smallint':
    case 'int':
    case 'bigint':
      return String;
    case 'boolean':
      return (value: boolean) => (value ? 'TRUE' : 'FALSE');
    case 'bytes':
      return utf8Text;
    case 'float':
      return (value: number) => formatDouble(shortestFloat(value));
    case 'double':
      return formatDouble;
    case 'decimal':
      return (value: Integer) => formatDecimal(value, type.scale);
    case 'array': {
      const element = valueTextOf(type.element, environment);
      return (values: Value[]) => `[${values.map(element).join(', ')}]`;
    }
    case 'map': {
      const [key, value] = [valueTextOf(type.key, environment), valueTextOf(type.value, environment)];
      return (map: Map<Value, Value>) =>
        `{${[...map].map((entry) => `${key(entry[0])}=${value(entry[1])}`).join(', ')}}`;
    }
    case 'row': {
      const fields = type.fields.map((field) => valueTextOf(field.type, environment));
      return (values: Value[]) => `(${fields.map((spell, index) => spell(values[index])).join(', ')})`;
    }
    default:
      return temporalCast(type, STRING, environment) ?? String;
  }
}
