import { didYouMean } from '../../support/nearest.js';
import type { IntervalUnits } from './expression-node.js';
import type { TokenStream } from './token-stream.js';

const intervalUnits = ['YEAR', 'QUARTER', 'MONTH', 'WEEK', 'DAY', 'HOUR', 'MINUTE', 'SECOND', 'MILLISECOND'];
const timeUnits = [
  ...intervalUnits,
  ...'MICROSECOND NANOSECOND DECADE CENTURY MILLENNIUM DOW DOY ISODOW ISOYEAR EPOCH'.split(' '),
];
const synonyms = new Map([
  ['DAYOFWEEK', 'DOW'],
  ['DAYOFYEAR', 'DOY'],
]);

function acceptUnit(tokens: TokenStream, units: readonly string[]): string | undefined {
  const word = tokens.peek().keyword.replace(/^SQL_TSI_/, '');
  const unit = units.find((candidate) => [candidate, `${candidate}S`].includes(synonyms.get(word) ?? word));
  if (unit !== undefined) tokens.next();
  return unit;
}

function expectUnit(tokens: TokenStream, units: readonly string[]): string {
  return (
    acceptUnit(tokens, units) ??
    tokens.fail('a unit of time such as DAY, HOUR or SECOND', didYouMean(tokens.peek().keyword, units))
  );
}

/** The unit of EXTRACT, FLOOR or TIMESTAMPADD, in the singular. The function decides whether it takes that one. */
export function parseTimeUnit(tokens: TokenStream): string {
  return tokens.peek().kind === 'string' ? tokens.next().text.toUpperCase() : expectUnit(tokens, timeUnits);
}

function parseDigitCounts(tokens: TokenStream): number[] {
  if (!tokens.accept('(')) return [];
  const counts = tokens.list(() => tokens.expectInteger('a number of digits'));
  tokens.expect(')');
  return counts;
}

/** Reads `DAY`, `SECOND(2, 3)` or `DAY(3) TO SECOND(3)`. */
export function parseIntervalUnits(tokens: TokenStream): IntervalUnits {
  const from = expectUnit(tokens, intervalUnits);
  const [precision, fractionPrecision] = parseDigitCounts(tokens);
  if (!tokens.accept('TO')) return { from, precision, fractionPrecision };
  const to = expectUnit(tokens, intervalUnits);
  return { from, to, precision, fractionPrecision: parseDigitCounts(tokens)[0] };
}
