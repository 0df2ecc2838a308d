/** A character as it stands for itself anywhere in a JavaScript regular expression with the `u` or `v` flag. */
export function literalSource(character: string): string {
  return /^[A-Za-z0-9]$/.test(character) ? character : `\\u{${character.codePointAt(0)?.toString(16)}}`;
}

/** The inside of a set, from pairs of first and last characters. */
function ranges(pairs: string): string {
  return pairs.replace(
    /(.)(.)/gs,
    (_, first: string, last: string) => `${literalSource(first)}-${literalSource(last)}`,
  );
}

export const lineEnds = ranges('\n\n\r\r\u0085\u0085\u2028\u2029');
export const everyCharacter = '\\u{0}-\\u{10ffff}';

const space = ranges('\t\r  ');

/** What `\d`, `\s` and their like stand for in Java, as the inside of a set. */
export const shorthandSets = new Map([
  ['d', '0-9'],
  ['w', ranges('azAZ09__')],
  ['s', space],
  ['h', ranges('\t\t  \u00a0\u00a0\u1680\u1680\u180e\u180e\u2000\u200a\u202f\u202f\u205f\u205f\u3000\u3000')],
  ['v', ranges('\n\r\u0085\u0085\u2028\u2029')],
]);

/** Java's POSIX classes cover ASCII alone. */
export const posixSets = new Map([
  ['Lower', 'a-z'],
  ['Upper', 'A-Z'],
  ['Alpha', 'a-zA-Z'],
  ['Digit', '0-9'],
  ['Alnum', 'a-zA-Z0-9'],
  ['XDigit', '0-9a-fA-F'],
  ['Punct', ranges('!/:@[`{~')],
  ['Graph', ranges('!~')],
  ['Print', ranges(' ~')],
  ['Blank', ranges('\t\t  ')],
  ['Cntrl', ranges('\0\x1f\x7f\x7f')],
  ['ASCII', ranges('\0\x7f')],
  ['Space', space],
]);
