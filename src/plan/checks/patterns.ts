/** Patterns that are valid, but likely to give another time than was meant. Functions keep Flink's results even so. */
import type { Call, Expression } from '../../expressions/expression.js';
import { someExpression } from '../../expressions/rewrite.js';
import { patternArgumentsOf, textsOf, type PatternArgument } from '../../expressions/temporal/pattern-arguments.js';
import { quote, type Place } from '../../support/errors.js';
import type { Instant } from '../../time/instant.js';
import { compilePattern, PatternError } from '../../time/pattern.js';
import { slipIn } from '../../time/patterns/slips.js';
import type { TimeZone } from '../../time/time-zone.js';
import { startOfZoneDataYear } from '../../time/zone-data.js';
import { findJavaTimeZone } from '../../time/zones.js';
import { quotedZoneOf } from '../column-patterns.js';
import type { Plan } from '../nodes/plan.js';
import { allExpressionsOf } from '../nodes/query-kinds.js';
import type { SourcePlan } from '../nodes/source-plan.js';
import type { Findings } from './findings.js';

/** Whether the zone with this id has the quoted zone's offset all year. */
function agreesWith(quoted: TimeZone, id: string | undefined): boolean {
  const span = id === undefined ? undefined : findJavaTimeZone(id)?.spanAt(startOfZoneDataYear());
  return span?.until === Infinity && span.offset === quoted.offsetAt(0 as Instant);
}

function warnOfQuotedZones({ columns, timeZone, timeZonePlace }: SourcePlan, findings: Findings): void {
  if (timeZonePlace === undefined) return;
  const id = 'id' in timeZone ? timeZone.id : undefined;
  for (const column of columns) {
    const quoted = quotedZoneOf(column);
    if (quoted === undefined || agreesWith(quoted, id)) continue;
    findings.warn(
      column.place,
      `column ${quote(column.name)}: its pattern has '${quoted.id}' as plain text, but the source sets its own timeZone, so the times are read in ${id ?? "each record's zone"}; if they are in ${nameOf(quoted)}, put the letter X in place of that text`,
    );
  }
}

function nameOf({ id }: TimeZone): string {
  return id === 'Z' ? 'UTC' : id;
}

function quotedZoneFault({ name, args }: Call, pattern: PatternArgument, jobZone: string): string | undefined {
  const { quotedZone } = compilePattern(pattern.text, pattern.syntax);
  // These two only respell what was written, in no zone.
  if (quotedZone === undefined || name === 'TO_DATE' || (name === 'DATE_FORMAT' && args.length === 3)) return undefined;
  const id = name !== 'TO_TIMESTAMP_LTZ' ? jobZone : args.length < 3 ? 'UTC' : textsOf(args[2]).at(0);
  if (agreesWith(quotedZone, id)) return undefined;
  const start = `the pattern ${quote(pattern.text)} has '${quotedZone.id}' as plain text`;
  return pattern.use === 'reading'
    ? `${start}, which a function ignores, so a time in ${nameOf(quotedZone)} is taken for a wall clock in ${id ?? "each record's zone"}; use TO_TIMESTAMP_LTZ, with the letter X in place of that text`
    : `${start}, so a wall clock in ${id} is written as if it were in ${nameOf(quotedZone)}; format a TIMESTAMP_LTZ, with XXX in place of that text`;
}

const convertsZone = (part: Expression): boolean => part.kind === 'call' && part.name === 'CONVERT_TZ';

/** Whoever calls CONVERT_TZ on either side of a pattern, which `isConverted` tells, has seen to its zone. */
function faultsIn(expression: Expression | undefined, jobZone: string, isConverted = false): string[] {
  if (expression?.kind !== 'call') return [];
  const own = patternArgumentsOf(expression).flatMap((pattern) => {
    try {
      const mindsZone = isConverted || someExpression(expression, convertsZone);
      const zoneFault = mindsZone ? undefined : quotedZoneFault(expression, pattern, jobZone);
      return [slipIn(pattern.text, pattern.syntax, pattern.use) ?? [], zoneFault ?? []].flat();
    } catch (error) {
      // A pattern that is one of several choices has not been checked yet.
      if (error instanceof PatternError) return error.message;
      throw error;
    }
  });
  const inner = expression.args.flatMap((part) => faultsIn(part, jobZone, isConverted || convertsZone(expression)));
  return [...own.map((fault) => `in ${expression.name}, ${fault}`), ...inner];
}

export function warnOfPatterns({ sources, queries, timeZone }: Plan, findings: Findings): void {
  const warn = (place: Place, label: string, expression: Expression | undefined): void => {
    for (const fault of faultsIn(expression, timeZone)) findings.warn(place, `${label}: ${fault}`);
  };
  for (const source of sources) {
    warnOfQuotedZones(source, findings);
    for (const column of source.columns) {
      if (column.from === 'expression') warn(column.place, `column ${quote(column.name)}`, column.expression);
    }
  }
  for (const query of queries) {
    for (const expression of allExpressionsOf(query)) warn(query.place, `query ${quote(query.name)}`, expression);
  }
}
