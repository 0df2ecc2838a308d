import { quote } from '../../support/errors.js';
import { type PatternElement, PatternError, type PatternSyntax } from './elements.js';
import { lettersBySyntax } from './letters.js';

const longestPattern = 200;
const deepestSection = 10;

/** A quoted text (whose closing quote may be missing), a run of one letter, or any other character. */
const tokens = /'((?:[^']|'')*)('?)|([A-Za-z])\3*|./gsu;

/** Splits a Java pattern into its elements, or throws a PatternError. */
export function parsePattern(pattern: string, syntax: PatternSyntax): PatternElement[] {
  const refuse = (fault: string): PatternError => new PatternError(`the pattern ${quote(pattern)} ${fault}`);
  if (pattern.length > longestPattern) throw refuse(`is longer than the limit of ${longestPattern} characters`);

  // The whole pattern, then each optional section that is still open.
  const sections: PatternElement[][] = [[]];
  let padding = 0;
  for (const [token, quoted, closingQuote, letter] of pattern.matchAll(tokens)) {
    const section = sections[sections.length - 1];
    if (padding > 0 && letter === undefined) break;
    if (letter === 'p' && syntax === 'modern') {
      padding = token.length;
    } else if (letter !== undefined) {
      const meaning = lettersBySyntax[syntax][letter];
      if (meaning === undefined)
        throw refuse(`has the unsupported letter ${letter}; quote plain text, as in '${token}'`);
      const element = meaning(token.length);
      if (element === undefined) throw refuse(`has ${token}, which is not a supported length for ${letter}`);
      section.push(padding > 0 ? { kind: 'padded', width: padding, element } : element);
      padding = 0;
    } else if (quoted !== undefined) {
      if (closingQuote === '') throw refuse("has a quote that is never closed; write '' for a quote itself");
      section.push({ kind: 'literal', text: quoted === '' ? "'" : quoted.replaceAll("''", "'") });
    } else if (syntax === 'legacy' || !'[]{}#'.includes(token)) {
      section.push({ kind: 'literal', text: token });
    } else if (token === '[') {
      if (sections.length > deepestSection) throw refuse(`nests optional sections more than ${deepestSection} deep`);
      const elements: PatternElement[] = [];
      section.push({ kind: 'optional', elements });
      sections.push(elements);
    } else if (token === ']') {
      if (sections.length === 1) throw refuse('has a ] with no [ before it');
      sections.pop();
    } else {
      throw refuse(`has the reserved character ${token}; quote it, as in '${token}'`);
    }
  }
  if (padding > 0) throw refuse('has a p with no field after it to pad');
  return sections[0];
}
