import { characterCount, checkResultLength, sliceCharacters } from '../characters.js';
import { BOOLEAN, INT, STRING, type DataType } from '../data-type.js';
import type { Expression } from '../expression.js';
import { parseDouble } from '../float-text.js';
import type { Overload } from '../function-definition.js';
import { anyInteger, stringLiteral } from '../parameters.js';
import type { Integer } from '../value.js';
import { declare, plain, typeOfFirst } from './declare.js';

/** The type of a part of the first argument. */
function partOfFirst([{ type }]: readonly Expression[]): DataType {
  return type.kind === 'string' && type.length !== undefined ? { kind: 'string', length: type.length } : STRING;
}

function joinedType(args: readonly Expression[]): DataType {
  const length = args.reduce((sum, { type }) => sum + ((type.kind === 'string' ? type.length : 0) ?? Infinity), 0);
  const fixed = args.every(({ type }) => type.kind === 'string' && type.fixed === true);
  return length < 2 ** 31 - 1 ? { kind: 'string', length, fixed } : STRING;
}

function substring(text: string, position: Integer, length: Integer = Infinity): string | null {
  if (length < 0) return null;
  const start = position < 0 ? characterCount(text) + Number(position) : Math.max(Number(position) - 1, 0);
  return start < 0 ? '' : sliceCharacters(text, start, start + Number(length));
}

function overlay(text: string, insert: string, position: Integer, length: Integer = characterCount(insert)): string {
  if (position < 1 || position > characterCount(text)) return text;
  const start = Number(position) - 1;
  return sliceCharacters(text, 0, start) + insert + sliceCharacters(text, start + Math.max(Number(length), 0));
}

function trim(side: string, characters: string, text: string): string {
  // Half of a surrogate pair must not match another character's half.
  const units = characterCount(characters) === characters.length ? text : [...text];
  let [start, end] = [0, units.length];
  while (side !== 'TRAILING' && start < end && characters.includes(units[start])) start++;
  while (side !== 'LEADING' && start < end && characters.includes(units[end - 1])) end--;
  return typeof units === 'string' ? units.slice(start, end) : units.slice(start, end).join('');
}

function trimming(side: string): Overload {
  const apply = (text: string, characters: string = ' '): string => trim(side, characters, text);
  return plain([STRING, STRING], side === 'BOTH' ? STRING : partOfFirst, apply, { required: 1 });
}

function padding(join: (text: string, fill: string) => string): Overload {
  return plain([STRING, anyInteger, STRING], STRING, (text: string, wanted: Integer, pad: string) => {
    const length = Number(wanted);
    if (length < 0 || pad === '') return null;
    checkResultLength(length);
    const missing = length - characterCount(text);
    if (missing <= 0) return sliceCharacters(text, 0, length);
    return join(text, sliceCharacters(pad.repeat(Math.ceil(missing / characterCount(pad))), 0, missing));
  });
}

function repeat(text: string, count: Integer): string {
  if (count <= 0 || text === '') return '';
  checkResultLength(text.length * Number(count));
  return text.repeat(Number(count));
}

function capitalise(text: string): string {
  return text.replace(/[A-Za-z0-9]+/g, (word) => word[0].toUpperCase() + word.slice(1).toLowerCase());
}

const joinWithSeparator: Overload = {
  parameters: [STRING, STRING],
  required: 1,
  variadic: true,
  returns: STRING,
  compile:
    ([separator, ...parts]) =>
    (row, context) => {
      const between = separator(row, context) as string | null;
      if (between === null) return null;
      return parts
        .map((part) => part(row, context))
        .filter((text) => text !== null)
        .join(between);
    },
};

/** These tests are FALSE for NULL, as in Flink. */
function classification(test: (text: string) => boolean): Overload {
  return {
    parameters: [STRING],
    returns: BOOLEAN,
    compile:
      ([operand]) =>
      (row, context) => {
        const text = operand(row, context) as string | null;
        return text !== null && test(text);
      },
  };
}

export const stringFunctions = declare('Strings', [
  {
    name: '||',
    syntax: 'a || b',
    summary: 'Both strings, joined.',
    examples: { "'day' || 'mark'": 'daymark' },
    overloads: [plain([STRING, STRING], joinedType, (a: string, b: string) => a + b)],
  },
  {
    syntax: 'CONCAT(text, …)',
    summary: 'All the strings, joined. NULL if any is NULL.',
    examples: { "CONCAT('a', 'b', 'c')": 'abc', "CONCAT('a', NULL)": null },
    overloads: [plain([STRING], STRING, (...parts: string[]) => parts.join(''), { variadic: true })],
  },
  {
    syntax: 'CONCAT_WS(separator, text, …)',
    summary: 'The strings that are not NULL, with the separator between them.',
    examples: { "CONCAT_WS('-', 'a', NULL, 'b')": 'a-b' },
    overloads: [joinWithSeparator],
  },
  {
    syntax: 'CHAR_LENGTH(text)',
    aliases: ['CHARACTER_LENGTH', 'LENGTH'],
    summary: 'The number of characters. Every position and length on this page counts code points.',
    examples: { "CHAR_LENGTH('时区😀')": '3' },
    overloads: [plain([STRING], INT, characterCount)],
  },
  {
    syntax: 'UPPER(text)',
    summary: 'In upper case, whatever the locale.',
    examples: { "UPPER('straße')": 'STRASSE' },
    overloads: [plain([STRING], typeOfFirst, (text: string) => text.toUpperCase())],
  },
  {
    syntax: 'LOWER(text)',
    summary: 'In lower case.',
    examples: { "LOWER('ÀB')": 'àb' },
    overloads: [plain([STRING], typeOfFirst, (text: string) => text.toLowerCase())],
  },
  {
    syntax: 'INITCAP(text)',
    summary: 'Each run of ASCII letters and digits with its first in upper case and the rest in lower.',
    examples: { "INITCAP('new YORK')": 'New York' },
    overloads: [plain([STRING], typeOfFirst, capitalise)],
  },
  {
    syntax: 'SUBSTRING(text FROM position [FOR length]), SUBSTRING(text, position[, length])',
    aliases: ['SUBSTR'],
    summary: 'The part from a position, counting from 1, or from the end if negative. NULL for a negative length.',
    examples: { "SUBSTRING('abcdef' FROM 2 FOR 3)": 'bcd', "SUBSTR('abcdef', -2)": 'ef' },
    overloads: [plain([STRING, anyInteger, anyInteger], partOfFirst, substring, { required: 2 })],
  },
  {
    syntax: 'LEFT(text, count)',
    summary: 'The first characters.',
    examples: { "LEFT('abc', 2)": 'ab' },
    overloads: [
      plain([STRING, anyInteger], partOfFirst, (text: string, count: Integer) =>
        count > 0 ? sliceCharacters(text, 0, Number(count)) : '',
      ),
    ],
  },
  {
    syntax: 'RIGHT(text, count)',
    summary: 'The last characters.',
    examples: { "RIGHT('abc', 2)": 'bc' },
    overloads: [
      plain([STRING, anyInteger], partOfFirst, (text: string, count: Integer) =>
        count > 0 ? sliceCharacters(text, -Number(count)) : '',
      ),
    ],
  },
  {
    syntax: 'OVERLAY(text PLACING insert FROM position [FOR length])',
    summary:
      'Replaces `length` characters, by default as many as the insert has. A position outside the text changes nothing.',
    examples: { "OVERLAY('abcdef' PLACING 'xy' FROM 2 FOR 4)": 'axyf' },
    overloads: [plain([STRING, STRING, anyInteger, anyInteger], STRING, overlay, { required: 3 })],
  },
  {
    syntax: 'TRIM([[BOTH | LEADING | TRAILING] [characters] FROM] text)',
    summary: 'Removes any of the characters, by default spaces, from the ends.',
    examples: { "TRIM('  a b ')": 'a b', "TRIM(LEADING '0' FROM '0070')": '70' },
    overloads: [plain([stringLiteral, STRING, STRING], (args) => partOfFirst(args.slice(2)), trim)],
  },
  {
    syntax: 'LTRIM(text[, characters])',
    summary: 'TRIM at the start.',
    examples: { "LTRIM('xyax', 'yx')": 'ax' },
    overloads: [trimming('LEADING')],
  },
  {
    syntax: 'RTRIM(text[, characters])',
    summary: 'TRIM at the end.',
    examples: { "RTRIM('1.500', '0')": '1.5' },
    overloads: [trimming('TRAILING')],
  },
  {
    syntax: 'BTRIM(text[, characters])',
    summary: 'TRIM at both ends.',
    examples: { "BTRIM('[a]', '[]')": 'a' },
    overloads: [trimming('BOTH')],
  },
  {
    syntax: 'LPAD(text, length, pad)',
    summary: 'Fills the start up to the length, or cuts the text to it. NULL for a negative length or an empty pad.',
    examples: { "LPAD('7', 3, '0')": '007' },
    overloads: [padding((text, fill) => fill + text)],
  },
  {
    syntax: 'RPAD(text, length, pad)',
    summary: 'Like LPAD, but fills the end.',
    examples: { "RPAD('a', 4, 'xy')": 'axyx' },
    overloads: [padding((text, fill) => text + fill)],
  },
  {
    syntax: 'REPEAT(text, count)',
    summary: 'The text, that many times.',
    examples: { "REPEAT('ab', 2)": 'abab' },
    overloads: [plain([STRING, anyInteger], STRING, repeat)],
  },
  {
    syntax: 'REVERSE(text)',
    summary: 'The characters from last to first.',
    examples: { "REVERSE('abc')": 'cba' },
    overloads: [plain([STRING], STRING, (text: string) => [...text].reverse().join(''))],
  },
  {
    syntax: 'IS_DIGIT(text)',
    summary: 'Whether it is one digit or more and nothing else. This and the next two are FALSE for NULL.',
    examples: { "IS_DIGIT('042')": 'TRUE' },
    overloads: [classification((text) => /^\p{Nd}+$/u.test(text))],
  },
  {
    syntax: 'IS_ALPHA(text)',
    summary: 'Whether it is one letter or more and nothing else.',
    examples: { "IS_ALPHA('a1')": 'FALSE' },
    overloads: [classification((text) => /^\p{L}+$/u.test(text))],
  },
  {
    syntax: 'IS_DECIMAL(text)',
    summary: 'Whether it can be read as a number.',
    examples: { "IS_DECIMAL('-1.5')": 'TRUE' },
    overloads: [classification((text) => parseDouble(text.trim()) !== undefined)],
  },
]);
