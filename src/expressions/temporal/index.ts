import type { FunctionDefinition } from '../function-definition.js';
import { intervalOperators } from './arithmetic.js';
import { clockFunctions } from './clock.js';
import { differenceFunctions } from './differences.js';
import { extractFunctions } from './extract.js';
import { roundingFunctions } from './floor-ceil.js';
import { fromTextFunctions } from './from-text.js';
import { toTextFunctions } from './to-text.js';

export const temporalFunctions: FunctionDefinition[] = [
  ...intervalOperators,
  ...clockFunctions,
  ...extractFunctions,
  ...roundingFunctions,
  ...differenceFunctions,
  ...fromTextFunctions,
  ...toTextFunctions,
];
