import { quote } from '../../support/errors.js';
import { characterCount } from '../characters.js';
import { fail } from '../failure.js';
import { literalSource } from './regex-source.js';

/** Each character of a LIKE or SIMILAR TO pattern, and whether the escape character stood before it. */
function* unescaped(pattern: string, escape: string | undefined, special: string): Generator<[string, boolean]> {
  if (escape !== undefined && characterCount(escape) !== 1) fail(`ESCAPE takes one character, not ${quote(escape)}`);
  const characters = [...pattern];
  for (let i = 0; i < characters.length; i++) {
    const isEscaped = characters[i] === escape;
    if (isEscaped && (++i === characters.length || !(special + escape).includes(characters[i]))) {
      fail(`in the pattern ${quote(pattern)}, ${escape} must be followed by itself or by one of ${special}`);
    }
    yield [characters[i], isEscaped];
  }
}

/**
 * Finds the pieces between the % signs one after the other, each as early as it occurs. That never needs to go back,
 * whereas one regular expression with several `.*` can take hours over a text that does not match.
 */
export function compileLike(pattern: string, escape?: string): (text: string) => boolean {
  const sources = [''];
  for (const [character, isEscaped] of unescaped(pattern, escape, '%_')) {
    if (character === '%' && !isEscaped) sources.push('');
    else sources[sources.length - 1] += character === '_' && !isEscaped ? '.' : literalSource(character);
  }
  sources[sources.length - 1] += '$';
  const pieces = sources
    .map((source, index) => new RegExp(source, index === 0 ? 'suy' : 'sug'))
    .filter((piece) => sources.length === 1 || (piece.source !== '(?:)' && piece.source !== '$'));
  return (text) => {
    let position = 0;
    for (const piece of pieces) {
      piece.lastIndex = position;
      if (!piece.test(text)) return false;
      position = piece.lastIndex;
    }
    return true;
  };
}

const similarOperators = '[]()|^-+*_%?{}';
const posixNames = new Map([
  ['ALPHA', 'Alpha'],
  ['UPPER', 'Upper'],
  ['LOWER', 'Lower'],
  ['DIGIT', 'Digit'],
  ['ALNUM', 'Alnum'],
  ['WHITESPACE', 'Space'],
]);

/** SIMILAR TO's pattern as a Java regular expression. */
export function similarToRegex(pattern: string, escape?: string): string {
  let isInSet = false;
  let regex = '';
  for (const [character, isEscaped] of unescaped(pattern, escape, similarOperators)) {
    if (!isEscaped && (character === '[' || character === ']')) isInSet = character === '[';
    if (isEscaped || '.$\\&'.includes(character)) regex += /\w/.test(character) ? character : `\\${character}`;
    else if (character === '%' && !isInSet) regex += '.*';
    else regex += character === '_' && !isInSet ? '.' : character;
  }
  const withClasses = regex.replace(/\[:([A-Za-z]+):\]/g, (whole, name: string) => {
    if (name.toUpperCase() === 'SPACE') return ' ';
    const posix = posixNames.get(name.toUpperCase());
    return posix === undefined ? whole : `\\p{${posix}}`;
  });
  return `(?s)\\A(?:${withClasses})\\z`;
}
