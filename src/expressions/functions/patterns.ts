import { characterCount, checkResultLength } from '../characters.js';
import { BOOLEAN, INT, STRING, type DataType } from '../data-type.js';
import type { Overload } from '../function-definition.js';
import { nullPropagating } from '../null-propagating.js';
import { anyInteger } from '../parameters.js';
import { compileLike, similarToRegex } from '../patterns/like.js';
import { JavaRegex } from '../patterns/regex.js';
import type { Integer, Value } from '../value.js';
import { declare, plain } from './declare.js';
import { cached, checkLiterals } from './prepared.js';

const regexOf = cached((pattern) => new JavaRegex(pattern));

function compileSimilar(pattern: string, escape?: string): (text: string) => boolean {
  const regex = new JavaRegex(similarToRegex(pattern, escape));
  return (text) => regex.find(text, 0) !== undefined;
}

function matching(compilePattern: typeof compileLike): Overload {
  return {
    parameters: [STRING, STRING, STRING],
    required: 2,
    returns(args) {
      checkLiterals(args.slice(1), compilePattern);
      return BOOLEAN;
    },
    compile(args) {
      const unescaped = cached((pattern) => compilePattern(pattern));
      const escapedBy = cached((escape) => cached((pattern) => compilePattern(pattern, escape)));
      return nullPropagating(args, (text: string, pattern: string, escape?: string) =>
        (escape === undefined ? unescaped : escapedBy(escape))(pattern)(text),
      );
    },
  };
}

/** A function of a text, a regular expression, and perhaps one more argument. */
function searching(
  type: DataType,
  apply: (text: string, regex: JavaRegex, extra: never) => Value,
  extra?: { readonly parameter: Overload['parameters'][number]; readonly isOptional: boolean },
): Overload {
  return plain(
    extra === undefined ? [STRING, STRING] : [STRING, STRING, extra.parameter],
    (args) => {
      checkLiterals([args[1]], regexOf);
      return type;
    },
    (text: string, pattern: string, value: never) => apply(text, regexOf(pattern), value),
    { required: extra?.isOptional === false ? 3 : 2 },
  );
}

const groupNumber = { parameter: anyInteger, isOptional: true };

function extract(text: string, regex: JavaRegex, group: Integer = 0): string | null {
  return group < 0 || group > regex.groupCount ? null : (regex.find(text, 0)?.group(Number(group)) ?? null);
}

function extractAll(text: string, regex: JavaRegex, group: Integer = 1): Value {
  return group < 0 || group > regex.groupCount ? null : regex.findAll(text).map((match) => match.group(Number(group)));
}

function replaceAll(text: string, regex: JavaRegex, replacement: string): string {
  let result = '';
  let copied = 0;
  for (const match of regex.findAll(text)) {
    result += text.slice(copied, match.start) + replacement;
    checkResultLength(result.length);
    copied = match.end;
  }
  return result + text.slice(copied);
}

function positionOfMatch(text: string, regex: JavaRegex): number {
  const match = regex.find(text, 0);
  return match === undefined ? 0 : characterCount(text.slice(0, match.start)) + 1;
}

function toMap(text: string, betweenPairs: string = ',', withinPair: string = '='): Value {
  const map = new Map<Value, Value>();
  const pairs: string[] = [];
  let start = 0;
  for (const match of regexOf(betweenPairs).findAll(text)) {
    if (match.end > 0) pairs.push(text.slice(start, match.start));
    start = match.end;
  }
  pairs.push(text.slice(start));
  while (text !== '' && pairs.at(-1) === '') pairs.pop();
  for (const pair of pairs) {
    const match = regexOf(withinPair).find(pair, 0);
    map.set(pair.slice(0, match?.start), match === undefined ? null : pair.slice(match.end));
  }
  return map;
}

export const patternFunctions = declare('Patterns', [
  {
    name: 'LIKE',
    syntax: 'text [NOT] LIKE pattern [ESCAPE character]',
    summary:
      'Whether the whole text matches: `_` is any character and `%` any number of them. There is no escape character by default.',
    examples: { "'order-17' LIKE 'order-%'": 'TRUE', "'50' LIKE '5!%' ESCAPE '!'": 'FALSE' },
    overloads: [matching(compileLike)],
  },
  {
    name: 'SIMILAR TO',
    syntax: 'text [NOT] SIMILAR TO pattern [ESCAPE character]',
    summary: "LIKE with a regular expression's alternatives, groups, sets and repeats.",
    examples: { "'abc' SIMILAR TO '(a|b)+_'": 'TRUE' },
    overloads: [matching(compileSimilar)],
  },
  {
    syntax: 'REGEXP(text, regex)',
    summary: 'Whether any part of the text matches.',
    examples: { "REGEXP('Timeout', '(?i)^time')": 'TRUE' },
    overloads: [searching(BOOLEAN, (text, regex) => regex.find(text, 0) !== undefined)],
  },
  {
    syntax: 'REGEXP_EXTRACT(text, regex[, group])',
    summary: 'A group of the first match, by default the whole match. NULL if there is none.',
    examples: { "REGEXP_EXTRACT('id=42;', 'id=(\\d+)', 1)": '42' },
    overloads: [searching(STRING, extract, groupNumber)],
  },
  {
    syntax: 'REGEXP_EXTRACT_ALL(text, regex[, group])',
    summary: 'A group of every match, by default group 1, as an array.',
    examples: { "REGEXP_EXTRACT_ALL('a1b22', '(\\d+)')": '[1, 22]' },
    overloads: [searching({ kind: 'array', element: STRING }, extractAll, groupNumber)],
  },
  {
    syntax: 'REGEXP_SUBSTR(text, regex)',
    summary: 'The first match, or NULL.',
    examples: { "REGEXP_SUBSTR('a1b22', '\\d{2}')": '22' },
    overloads: [searching(STRING, extract)],
  },
  {
    syntax: 'REGEXP_REPLACE(text, regex, replacement)',
    summary: 'Replaces every match. As in Flink, the replacement is plain text: `$1` does not stand for a group.',
    examples: { "REGEXP_REPLACE('a1b22', '\\d+', '#')": 'a#b#' },
    overloads: [searching(STRING, replaceAll, { parameter: STRING, isOptional: false })],
  },
  {
    syntax: 'REGEXP_COUNT(text, regex)',
    summary: 'The number of matches.',
    examples: { "REGEXP_COUNT('a1b22', '\\d+')": '2' },
    overloads: [searching(INT, (text, regex) => regex.findAll(text).length)],
  },
  {
    syntax: 'REGEXP_INSTR(text, regex)',
    summary: 'Where the first match is, counting from 1, or 0.',
    examples: { "REGEXP_INSTR('ab1', '\\d')": '3' },
    overloads: [searching(INT, positionOfMatch)],
  },
  {
    syntax: 'STR_TO_MAP(text[, between_pairs, within_pair])',
    summary: 'Splits the text into a map at two regular expressions, by default `,` and `=`.',
    examples: { "STR_TO_MAP('a=1,b=2')['b']": '2' },
    overloads: [[STRING], [STRING, STRING, STRING]].map((parameters) =>
      plain(parameters, { kind: 'map', key: STRING, value: STRING }, toMap),
    ),
  },
]);
