import type { DataType } from './data-type.js';
import type { ParameterTest } from './function-definition.js';

export const integerKinds = ['tinyint', 'smallint', 'int', 'bigint'] as const;
export const numberKinds = [...integerKinds, 'decimal', 'float', 'double'] as const;

export function isInteger(type: DataType): boolean {
  return (integerKinds as readonly string[]).includes(type.kind);
}

export function isNumber(type: DataType): boolean {
  return (numberKinds as readonly string[]).includes(type.kind);
}

export function isFloating(type: DataType): boolean {
  return type.kind === 'float' || type.kind === 'double';
}

/** Takes an argument of any of these kinds as it is. */
export function ofKind(description: string, ...kinds: DataType['kind'][]): ParameterTest {
  return { description, accepts: (argument) => kinds.includes(argument.type.kind) };
}

export const anyValue: ParameterTest = { description: 'any value', accepts: () => true };
export const anyInteger = ofKind('an integer', ...integerKinds, 'null');
export const anyNumber = ofKind('a number', ...numberKinds, 'null');

export const stringLiteral: ParameterTest = {
  description: 'a string literal',
  accepts: (argument) => argument.kind === 'literal' && typeof argument.value === 'string',
};
