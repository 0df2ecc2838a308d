import type * as Re2 from 're2js';
import { messageOf } from '../../support/errors.js';
import { lazyRequire } from '../../support/lazy-require.js';
import { endOfText, refuseRegex, translateJavaRegex, type Translation } from './java-regex.js';
import { lineEnds } from './regex-source.js';

const re2 = lazyRequire<typeof Re2>('re2js');

interface Match {
  readonly start: number;
  readonly end: number;
  /** Group 0 is the whole match. A group that took no part is null. */
  group(index: number): string | null;
}

/** The first match that starts at `from` or later. */
type Search = (text: string, from: number) => Match | undefined;

const lastLineBreak = new RegExp(`(?:\\r\\n|[${lineEnds}])$`, 'u');
/** Up to here even a search that doubles with each character ends within a millisecond or so. */
const longestHarmlessText = 12;

/** A regular expression in Java's syntax. One that cannot be used is a BadValueError. */
export class JavaRegex {
  readonly groupCount: number;
  readonly find: Search;

  constructor(pattern: string) {
    const translation = translateJavaRegex(pattern);
    this.groupCount = translation.groupCount;
    const native = nativeSearch(pattern, translation);
    const linear = translation.mayBacktrackBadly ? linearSearch(translation) : undefined;
    this.find =
      linear === undefined ? native : (text, from) => (text.length > longestHarmlessText ? linear : native)(text, from);
  }

  findAll(text: string): Match[] {
    const matches: Match[] = [];
    for (let match = this.find(text, 0); match !== undefined;) {
      matches.push(match);
      const step = match.end > match.start ? 0 : (text.codePointAt(match.end) ?? 0) > 0xffff ? 2 : 1;
      match = match.end + step > text.length ? undefined : this.find(text, match.end + step);
    }
    return matches;
  }
}

function nativeSearch(pattern: string, { source, flags }: Translation): Search {
  let regex: RegExp;
  try {
    regex = new RegExp(source, `${flags}g`);
  } catch (error) {
    return refuseRegex(pattern, messageOf(error).replace(/^.*: /s, '').toLowerCase());
  }
  return (text, from) => {
    regex.lastIndex = from;
    const match = regex.exec(text);
    if (match === null) return undefined;
    const group = (index: number): string | null => (index === 0 ? match[0] : (match.groups?.[`g${index}`] ?? null));
    return { start: match.index, end: regex.lastIndex, group };
  };
}

/**
 * RE2 takes time in proportion to the text, where RegExp can take years on `(a+)+$`. It is slower on ordinary patterns,
 * and has no lookaround, back reference or nested set, so this is undefined for those.
 */
function linearSearch({ source, flags }: Translation): Search | undefined {
  const endCount = source.split(endOfText).length - 1;
  let ends = 0;
  const rewritten = source
    .replaceAll(endOfText, () => `(?<end${ends++}>\\r\\n|[${lineEnds}]|)$`)
    .replaceAll('\\u{', '\\x{')
    .replaceAll('\\p{Script=', '\\p{');
  if (flags.includes('v') || /\(\?<?[=!]|\\k</.test(rewritten)) return undefined;
  const { RE2JS, RE2JSSyntaxException } = re2();
  let regex: Re2.RE2JS;
  try {
    regex = RE2JS.compile(rewritten, flags.includes('i') ? RE2JS.CASE_INSENSITIVE : 0);
  } catch (error) {
    if (error instanceof RE2JSSyntaxException) return undefined;
    throw error;
  }
  return (text, from) => {
    const matcher = regex.matcher(text);
    if (!matcher.find(from)) return undefined;
    // Without lookahead `$` has to consume a last line break, which is given back here.
    let end = matcher.end();
    for (let i = 0; i < endCount && lastLineBreak.test(text); i++) {
      if (matcher.start(`end${i}`) >= 0) end = Math.min(end, matcher.start(`end${i}`));
    }
    const group = (index: number): string | null => {
      const name = index === 0 ? 0 : `g${index}`;
      return matcher.start(name) < 0 ? null : text.slice(matcher.start(name), Math.min(end, matcher.end(name)));
    };
    return { start: matcher.start(), end, group };
  };
}
