import { quote } from '../../support/errors.js';
import { fail } from '../failure.js';
import { everyCharacter, lineEnds, literalSource, posixSets, shorthandSets } from './regex-source.js';

export interface Translation {
  /** For RegExp. Java's group N is the group named `gN`, so that groups added here shift nothing. */
  readonly source: string;
  readonly flags: string;
  readonly groupCount: number;
  /** Whether the time to find no match can grow faster than the square of the text's length. */
  readonly mayBacktrackBadly: boolean;
}

const longestPattern = 10_000;
const deepestGroups = 100;
/** Java's `$`: the end, or before a last line break. */
export const endOfText = `(?=(?:\\r\\n|[${lineEnds}])?$)`;

const controlEscapes: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f', a: '\x07', e: '\x1b' };
const anchors: Readonly<Record<string, string>> = {
  A: '^',
  z: '$',
  Z: endOfText,
  b: '\\b',
  B: '\\B',
  R: `(?:\\r\\n|[${shorthandSets.get('v')}])`,
};

/** Rewrites a pattern of java.util.regex for JavaScript, whose `\s`, `$`, sets, flags and escapes all differ. */
export function translateJavaRegex(pattern: string): Translation {
  if (pattern.length > longestPattern) fail(`a regular expression may be ${longestPattern} characters long`);
  return new Translator(pattern).translate();
}

export function refuseRegex(pattern: string, reason: string): never {
  return fail(`cannot use the regular expression ${quote(pattern)}: ${reason}`);
}

/** Spells each character between `\Q` and `\E` by its code. */
function withoutQuotations(pattern: string): string {
  return pattern.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (whole, quoted?: string) => {
    return quoted?.replace(/./gsu, (character) => `\\x{${character.codePointAt(0)?.toString(16)}}`) ?? whole;
  });
}

class Translator {
  private readonly pattern: string;
  private rest: string;
  private flags = new Set<string>();
  private ignoresCaseNatively = false;
  private hasNestedSets = false;
  private depth = 0;
  private groupCount = 0;
  private readonly groupsByName = new Map<string, number>();
  private atomicCount = 0;
  /** Quantifiers and alternatives so far: the places to which a search can go back. */
  private choiceCount = 0;
  private openRepeatCount = 0;
  private repeatsChoice = false;

  constructor(pattern: string) {
    this.pattern = pattern;
    this.rest = withoutQuotations(pattern);
  }

  translate(): Translation {
    const leading = /^\(\?([a-z]+)\)/.exec(this.rest)?.[1] ?? '';
    this.ignoresCaseNatively = leading.includes('i') && (leading.includes('u') || /\\[1-9k]/.test(this.rest));
    const source = this.alternatives();
    if (this.rest !== '') this.refuse('a ) has no (');
    return {
      source,
      flags: `${this.hasNestedSets ? 'v' : 'u'}${this.ignoresCaseNatively ? 'i' : ''}`,
      groupCount: this.groupCount,
      mayBacktrackBadly: this.repeatsChoice || this.openRepeatCount > 2,
    };
  }

  private refuse(reason: string): never {
    return refuseRegex(this.pattern, reason);
  }

  private take(start: RegExp): RegExpExecArray | undefined {
    const match = start.exec(this.rest) ?? undefined;
    if (match !== undefined) this.rest = this.rest.slice(match[0].length);
    return match;
  }

  private nested(parse: () => string): string {
    if (++this.depth > deepestGroups) this.refuse(`it nests more than ${deepestGroups} levels deep`);
    const source = parse();
    this.depth--;
    return source;
  }

  private skipComments(): void {
    if (this.flags.has('x')) this.take(/^(?:\s|#.*)*/);
  }

  private alternatives(): string {
    let source = '';
    for (this.skipComments(); this.rest !== '' && this.rest[0] !== ')'; this.skipComments()) {
      const isAlternative = this.take(/^\|/) !== undefined;
      if (isAlternative) this.choiceCount++;
      source += isAlternative ? '|' : this.repetition();
    }
    return source;
  }

  private repetition(): string {
    const choicesBefore = this.choiceCount;
    const atom = this.atom();
    this.skipComments();
    const quantifier = this.take(/^([*+?]|\{\d+(?:,\d*)?\})([?+]?)/);
    if (quantifier === undefined) return atom;
    const [, times, mode] = quantifier;
    if (times !== '?' && this.choiceCount > choicesBefore) this.repeatsChoice = true;
    if (/^[*+]|,\}$/.test(times)) this.openRepeatCount++;
    if (!/^\{\d+\}$/.test(times)) this.choiceCount++;
    return mode === '+' ? this.atomic(`(?:${atom})${times}`) : `(?:${atom})${times}${mode}`;
  }

  /** A lookahead is never entered again, so matching what it captured gives nothing back. */
  private atomic(source: string): string {
    const name = `atomic${++this.atomicCount}`;
    return `(?=(?<${name}>${source}))\\k<${name}>`;
  }

  private atom(): string {
    const isMultiline = this.flags.has('m');
    if (this.take(/^\(/)) return this.nested(() => this.group());
    if (this.take(/^\[/)) return this.set();
    if (this.take(/^\./)) return this.flags.has('s') ? `[${everyCharacter}]` : `[^${lineEnds}]`;
    if (this.take(/^\^/)) return isMultiline ? `(?<![^${lineEnds}])(?!(?<=\\r)\\n|$)` : '^';
    if (this.take(/^\$/)) return isMultiline ? `(?![^${lineEnds}])(?!(?<=\\r)\\n)` : endOfText;
    if (/^[*+?{]/.test(this.rest)) this.refuse(`there is nothing for ${this.rest[0]} to repeat`);
    const anchor = this.take(/^\\([AzZbBR])/);
    if (anchor !== undefined) return anchors[anchor[1]];
    const hasTwoDigits = Number(/^\\([1-9]\d)/.exec(this.rest)?.[1]) <= this.groupCount;
    const reference = this.take(hasTwoDigits ? /^\\(\d\d)/ : /^\\(?:([1-9])|k<(\w+)>)/);
    if (reference !== undefined) {
      return `\\k<g${reference[1] ?? this.groupsByName.get(reference[2]) ?? this.refuse(`no group is named ${reference[2]}`)}>`;
    }
    const named = this.namedSet();
    if (named !== undefined) return `[${named.isNegated ? '^' : ''}${named.inside}]`;
    const character = this.character();
    const inside = this.range(character, character);
    return inside === literalSource(character) ? inside : `[${inside}]`;
  }

  private group(): string {
    const outerFlags = new Set(this.flags);
    const setting = this.take(/^\?([a-zA-Z]*)(?:-([a-zA-Z]*))?([:)])/);
    if (setting !== undefined) {
      const [, on, off = '', end] = setting;
      const unknown = /[^imsxu]/.exec(on + off);
      if (unknown !== null) this.refuse(`the flag ${unknown[0]} is not supported`);
      for (const flag of on) this.flags.add(flag);
      for (const flag of off) this.flags.delete(flag);
      if (this.ignoresCaseNatively ? !this.flags.has('i') : this.flags.has('i') && this.flags.has('u')) {
        this.refuse('(?iu) is supported only at the start, for the whole pattern');
      }
      if (end === ')') return '';
    }
    const opening = setting === undefined ? (this.take(/^\?(?:<?[=!]|>)/)?.[0] ?? this.capture()) : '?:';
    const inside = this.alternatives();
    if (!this.take(/^\)/)) this.refuse('a ( has no )');
    this.flags = outerFlags;
    return opening === '?>' ? this.atomic(inside) : `(${opening}${inside})`;
  }

  private capture(): string {
    const name = this.take(/^\?<([A-Za-z][A-Za-z0-9]*)>/)?.[1];
    this.groupCount++;
    if (name !== undefined) this.groupsByName.set(name, this.groupCount);
    return `?<g${this.groupCount}>`;
  }

  /** After the `[`. */
  private set(): string {
    const negation = this.take(/^\^/) ? '^' : '';
    const operands = [''];
    do {
      this.skipComments();
      if (this.rest === '') this.refuse('a [ has no ]');
      if (this.take(/^&&/)) operands.push('');
      else operands[operands.length - 1] += this.setMember();
    } while (!this.take(/^\]/));
    const filled = operands.filter((operand) => operand !== '');
    if (filled.length <= 1) return `[${negation}${filled.join('')}]`;
    this.hasNestedSets = true;
    return `[${negation}${filled.map((operand) => `[${operand}]`).join('&&')}]`;
  }

  private setMember(): string {
    if (this.take(/^\[/)) {
      this.hasNestedSets = true;
      return this.nested(() => this.set());
    }
    const named = this.namedSet();
    if (named?.isNegated) this.hasNestedSets = true;
    if (named !== undefined) return named.isNegated ? `[^${named.inside}]` : named.inside;
    const first = this.character();
    return this.range(first, this.take(/^-(?=[^\][])/) ? this.character() : first);
  }

  /** Java's (?i) folds ASCII letters only, and may cover just a part of the pattern. */
  private range(first: string, last: string): string {
    const span = (from: string, to: string): string =>
      from === to ? literalSource(from) : `${literalSource(from)}-${literalSource(to)}`;
    const folded = (lowest: string, highest: string, fold: (letter: string) => string): string => {
      const [from, to] = [first > lowest ? first : lowest, last < highest ? last : highest];
      return this.flags.has('i') && from <= to ? span(fold(from), fold(to)) : '';
    };
    return (
      span(first, last) +
      folded('a', 'z', (letter) => letter.toUpperCase()) +
      folded('A', 'Z', (letter) => letter.toLowerCase())
    );
  }

  private namedSet(): { inside: string; isNegated: boolean } | undefined {
    const match = this.take(/^\\(?:([dwshvDWSHV])|([pP])(?:\{([\w=]+)\}|(\w)))/);
    if (match === undefined) return undefined;
    const letter = match[1] ?? match[2];
    const inside = shorthandSets.get(letter.toLowerCase()) ?? this.property(match[3] ?? match[4]);
    return { inside, isNegated: letter === letter.toUpperCase() };
  }

  private property(name: string): string {
    const posix = posixSets.get(this.flags.has('i') && /^(Lower|Upper)$/.test(name) ? 'Alpha' : name);
    if (posix !== undefined) return posix;
    const bare = name.replace(/^Is/, '');
    const known = [bare, `Script=${bare}`].find(isUnicodeProperty);
    return known === undefined ? this.refuse(`\\p{${name}} is not supported`) : `\\p{${known}}`;
  }

  private character(): string {
    const code = this.take(/^\\(?:x([\da-fA-F]{2})|x\{(10[\da-fA-F]{4}|0?[\da-fA-F]{1,5})\})/);
    if (code !== undefined) return String.fromCodePoint(parseInt(code[1] ?? code[2], 16));
    const units = this.take(/^(?:\\u[dD][89abAB][\da-fA-F]{2})?\\u[\da-fA-F]{4}/);
    if (units !== undefined) return JSON.parse(`"${units[0]}"`) as string;
    const octal = this.take(/^\\0([0-3]?[0-7]{1,2})/);
    if (octal !== undefined) return String.fromCharCode(parseInt(octal[1], 8));
    const control = this.take(/^\\c([@-_])/);
    if (control !== undefined) return String.fromCharCode(control[1].charCodeAt(0) ^ 64);
    const [, backslash, character] = this.take(/^(\\?)(.?)/su) ?? [];
    if (character === '') this.refuse('it ends in a backslash');
    if (backslash === '' || !/[A-Za-z0-9]/.test(character)) return character;
    return controlEscapes[character] ?? this.refuse(`\\${character} is not supported`);
  }
}

function isUnicodeProperty(name: string): boolean {
  try {
    return new RegExp(`\\p{${name}}`, 'u').unicode;
  } catch {
    return false;
  }
}
