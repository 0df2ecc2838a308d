import { characterCount, checkResultLength, sliceCharacters } from '../characters.js';
import { BOOLEAN, INT, STRING } from '../data-type.js';
import type { Evaluator } from '../expression.js';
import { fail } from '../failure.js';
import { nullPropagating } from '../null-propagating.js';
import { anyInteger } from '../parameters.js';
import type { Integer } from '../value.js';
import { declare, plain } from './declare.js';

/** A UTF-16 index, or -1, as SQL's position. */
function positionAt(text: string, index: number): number {
  return index < 0 ? 0 : characterCount(text.slice(0, index)) + 1;
}

function position(part: string, text: string, from: Integer = 1): number {
  if (part === '') return 1;
  return positionAt(text, text.indexOf(part, from > 1 ? sliceCharacters(text, 0, Number(from) - 1).length : 0));
}

function occurrence(text: string, part: string, from: Integer = 1, count: Integer = 1): number {
  if (count < 1) fail(`INSTR counts occurrences from 1, not ${count}`);
  if (from === 0) return 0;
  if (part === '') return from > 0 ? 1 : characterCount(text) + 1;
  if (from < 0) {
    const reversed = (forwards: string): string => [...forwards].reverse().join('');
    const fromEnd = occurrence(reversed(text), reversed(part), -from, count);
    return fromEnd === 0 ? 0 : characterCount(text) + 2 - fromEnd - characterCount(part);
  }
  let index = text.indexOf(part, sliceCharacters(text, 0, Number(from) - 1).length);
  for (let found = 1; found < count && index >= 0; found++) index = text.indexOf(part, index + 1);
  return positionAt(text, index);
}

function split(text: string, separator: string): string[] {
  return separator === '' ? [...text] : text.split(separator);
}

function replace(text: string, part: string, replacement: string): string {
  const pieces = part === '' ? ['', ...text, ''] : text.split(part);
  checkResultLength(text.length + (pieces.length - 1) * (replacement.length - part.length));
  return pieces.join(replacement);
}

function translate(text: string, from: string, to: string): string {
  const [sources, targets] = [[...from], [...to]];
  return Array.from(text, (character) => {
    const index = sources.indexOf(character);
    return index < 0 ? character : (targets[index] ?? '');
  }).join('');
}

function emptyIfNull(evaluate: Evaluator): Evaluator {
  return (row, context) => evaluate(row, context) ?? '';
}

function splitIndex(text: string, separator: string, index: Integer): string | null {
  return text === '' ? null : (text.split(separator === '' ? /\s/ : separator)[Number(index)] ?? null);
}

export const stringSearchFunctions = declare('Strings', [
  {
    syntax: 'POSITION(part IN text [FROM position])',
    summary: 'Where the part first occurs, counting from 1, or 0.',
    examples: { "POSITION('c' IN 'abc')": '3' },
    overloads: [plain([STRING, STRING, anyInteger], INT, position, { required: 2 })],
  },
  {
    syntax: 'LOCATE(part, text[, position])',
    summary: 'The same as POSITION.',
    examples: { "LOCATE('a', 'abca', 2)": '4' },
    overloads: [plain([STRING, STRING, anyInteger], INT, position, { required: 2 })],
  },
  {
    syntax: 'INSTR(text, part[, position[, occurrence]])',
    summary:
      'Where an occurrence of the part is, by default the first, or 0. A negative position searches from the end.',
    examples: { "INSTR('a.b.c', '.', 1, 2)": '4', "INSTR('a.b.c', '.', -1)": '4' },
    overloads: [plain([STRING, STRING, anyInteger, anyInteger], INT, occurrence, { required: 2 })],
  },
  {
    syntax: 'STARTSWITH(text, start)',
    summary: 'Whether the text begins so.',
    examples: { "STARTSWITH('Europe/Oslo', 'Europe/')": 'TRUE' },
    overloads: [plain([STRING, STRING], BOOLEAN, (text: string, start: string) => text.startsWith(start))],
  },
  {
    syntax: 'ENDSWITH(text, end)',
    summary: 'Whether the text ends so.',
    examples: { "ENDSWITH('a.csv', '.json')": 'FALSE' },
    overloads: [plain([STRING, STRING], BOOLEAN, (text: string, end: string) => text.endsWith(end))],
  },
  {
    syntax: 'REPLACE(text, part, replacement)',
    summary: 'Replaces every occurrence of the part.',
    examples: { "REPLACE('a.b.c', '.', '$&')": 'a$&b$&c' },
    overloads: [plain([STRING, STRING, STRING], STRING, replace)],
  },
  {
    syntax: 'TRANSLATE(text, from, to)',
    summary:
      'Replaces each character of `from` with the one at its place in `to`, or removes it if `to` is too short. A NULL `from` or `to` counts as empty.',
    examples: { "TRANSLATE('1.234,5', ',.', '.')": '1234.5' },
    overloads: [
      {
        parameters: [STRING, STRING, STRING],
        returns: STRING,
        compile: ([text, ...alphabets]) => nullPropagating([text, ...alphabets.map(emptyIfNull)], translate),
      },
    ],
  },
  {
    syntax: 'SPLIT(text, separator)',
    summary: 'The pieces between the separators, as an array. An empty separator gives the characters.',
    examples: { "SPLIT('a,b', ',')": '[a, b]' },
    overloads: [plain([STRING, STRING], { kind: 'array', element: STRING }, split)],
  },
  {
    syntax: 'SPLIT_INDEX(text, separator, index)',
    summary: 'One piece, counting from 0, or NULL if there is none.',
    examples: { "SPLIT_INDEX('a,b,c', ',', 1)": 'b' },
    overloads: [plain([STRING, STRING, anyInteger], STRING, splitIndex)],
  },
  {
    syntax: 'ELT(index, text, …)',
    summary: 'One of the strings, counting from 1, or NULL if there is none.',
    examples: { "ELT(2, 'Sun', 'Mon')": 'Mon' },
    overloads: [
      {
        parameters: [anyInteger, STRING],
        variadic: true,
        returns: STRING,
        compile:
          ([index, ...choices]) =>
          (row, context) =>
            choices[Number(index(row, context)) - 1]?.(row, context) ?? null,
      },
    ],
  },
]);
