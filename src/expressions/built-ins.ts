import type { FunctionDefinition } from './function-definition.js';
import { arithmeticOperators } from './functions/arithmetic.js';
import { collectionFunctions } from './functions/collections.js';
import { comparisonOperators } from './functions/comparison.js';
import { conditionalFunctions } from './functions/conditional.js';
import { constructorsAndAccess } from './functions/constructors.js';
import { encodingFunctions } from './functions/encodings.js';
import { jsonFunctions } from './functions/json.js';
import { logicOperators } from './functions/logic.js';
import { mathFunctions } from './functions/math.js';
import { patternFunctions } from './functions/patterns.js';
import { roundingFunctions } from './functions/rounding.js';
import { stringSearchFunctions } from './functions/string-search.js';
import { stringFunctions } from './functions/strings.js';
import { temporalFunctions } from './temporal/index.js';

/** In the order of the reference page. */
export const builtInFunctions: readonly FunctionDefinition[] = [
  ...comparisonOperators,
  ...logicOperators,
  ...conditionalFunctions,
  ...arithmeticOperators,
  ...roundingFunctions,
  ...mathFunctions,
  ...temporalFunctions,
  ...stringFunctions,
  ...stringSearchFunctions,
  ...patternFunctions,
  ...encodingFunctions,
  ...jsonFunctions,
  ...constructorsAndAccess,
  ...collectionFunctions,
];
