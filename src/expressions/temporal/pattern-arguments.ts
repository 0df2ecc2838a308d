/** Which arguments of which functions are patterns of time, for the checks that look at them. */
import type { PatternSyntax } from '../../time/pattern.js';
import type { PatternUse } from '../../time/patterns/slips.js';
import type { Call, Expression } from '../expression.js';

export interface PatternArgument {
  readonly text: string;
  readonly syntax: PatternSyntax;
  readonly use: PatternUse;
}

const choices = new Set(['CASE', 'SIMPLE CASE', 'IF', 'COALESCE', 'IFNULL', 'CAST']);

/** The constant texts that an expression holds or chooses among. */
export function textsOf(expression: Expression | undefined): string[] {
  if (expression?.type.kind !== 'string' || expression.kind === 'column') return [];
  if (expression.kind === 'literal') return expression.value === null ? [] : [expression.value as string];
  const { name, args } = expression;
  if (name === '||' || name === 'CONCAT') {
    const parts = args.map(textsOf);
    return parts.every((texts) => texts.length === 1) ? [parts.join('')] : [];
  }
  // A simple CASE has its subject first, and then a candidate before each result.
  const isResult = (index: number): boolean =>
    name !== 'SIMPLE CASE' || (index > 0 && (index % 2 === 0 || index === args.length - 1));
  return choices.has(name) ? args.filter((_, index) => isResult(index)).flatMap(textsOf) : [];
}

/** A call's patterns, as far as they are known before the run. */
export function patternArgumentsOf({ name, args }: Call): PatternArgument[] {
  const at = (index: number, syntax: PatternSyntax, use: PatternUse): PatternArgument[] =>
    textsOf(args[index]).map((text) => ({ text, syntax, use }));
  switch (name) {
    case 'TO_TIMESTAMP':
    case 'TO_TIMESTAMP_LTZ':
      return at(1, 'modern', 'reading');
    case 'TO_DATE':
    case 'UNIX_TIMESTAMP':
      return at(1, 'legacy', 'reading');
    case 'FROM_UNIXTIME':
      return at(1, 'legacy', 'writing');
    case 'DATE_FORMAT':
      if (args.length === 3) return [...at(1, 'legacy', 'reading'), ...at(2, 'legacy', 'writing')];
      return at(1, args[0].type.kind === 'string' ? 'legacy' : 'modern', 'writing');
    default:
      return [];
  }
}
