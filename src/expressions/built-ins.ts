import type { FunctionDefinition } from './function-definition.js';
import { arithmeticOperators } from './functions/arithmetic.js';
import { comparisonOperators } from './functions/comparison.js';
import { conditionalFunctions } from './functions/conditional.js';
import { constructorsAndAccess } from './functions/constructors.js';
import { logicOperators } from './functions/logic.js';
import { temporalFunctions } from './temporal/index.js';

/** In the order of the reference page. */
export const builtInFunctions: readonly FunctionDefinition[] = [
  ...comparisonOperators,
  ...logicOperators,
  ...conditionalFunctions,
  ...arithmeticOperators,
  ...temporalFunctions,
  ...constructorsAndAccess,
];
