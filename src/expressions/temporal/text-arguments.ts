import { BadValueError, PipelineError, quote } from '../../support/errors.js';
import { compilePattern, PatternError, type PatternSyntax, type TimePattern } from '../../time/pattern.js';
import type { TimeZone } from '../../time/time-zone.js';
import { checkTimeZone, findJavaTimeZone } from '../../time/zones.js';
import type { DataType } from '../data-type.js';
import type { Expression } from '../expression.js';
import type { Environment } from '../function-definition.js';
import { literalValue } from '../functions/declare.js';
import { cached, checkLiterals } from '../functions/prepared.js';

// A pattern or a zone is usually a constant, and is then checked with the pipeline. It can also come from each
// record, and then a bad one makes a bad record.

function patternCache(syntax: PatternSyntax): (text: string) => TimePattern {
  return cached((text) => {
    try {
      return compilePattern(text, syntax);
    } catch (error) {
      throw error instanceof PatternError ? new BadValueError('failing-expression', error.message) : error;
    }
  });
}

export const modernPattern = patternCache('modern');
export const legacyPattern = patternCache('legacy');

/** Flink takes an unknown zone for UTC, which hides a misspelling behind a plausible time. */
export function zoneArgument(id: string): TimeZone {
  const zone = findJavaTimeZone(id);
  if (zone === undefined) throw new BadValueError('unknown-zone', `unknown time zone ${quote(id)}`);
  return zone;
}

export function checkPatternArgument(argument: Expression | undefined, patternOf: (text: string) => TimePattern): void {
  if (argument !== undefined) checkLiterals([argument], patternOf);
}

/** The `returns` of an overload whose second argument is a legacy pattern. */
export function checkingLegacyPattern(type: DataType): (args: readonly Expression[]) => DataType {
  return ([, pattern]) => {
    checkPatternArgument(pattern, legacyPattern);
    return type;
  };
}

export function checkZoneArgument(argument: Expression | undefined): void {
  const id = literalValue(argument);
  const error = typeof id !== 'string' || findJavaTimeZone(id) !== undefined ? undefined : checkTimeZone(id).error;
  if (error !== undefined) throw new PipelineError(error);
}

export function requireBlink({ dialect }: Environment, form: string, alternative: string): void {
  if (dialect !== 'blink') throw new PipelineError(`${form} belongs to the blink dialect; use ${alternative}`);
}
