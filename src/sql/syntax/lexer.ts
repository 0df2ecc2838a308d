import { PipelineError, quote, type Place } from '../../support/errors.js';

export interface Token {
  /** A `word` is a keyword or a bare name; a `quoted-name` stood between backticks. Only `blink` takes `double-quoted`. */
  readonly kind: 'word' | 'quoted-name' | 'string' | 'double-quoted' | 'bytes' | 'number' | 'symbol' | 'end';
  /** As written, but with the quotes and escapes of a string or a name undone. */
  readonly text: string;
  /** A word in upper case, or a symbol. Empty for the other kinds, so that they never pass for a keyword. */
  readonly keyword: string;
  readonly place: Place;
  /** Offsets into the source. */
  readonly start: number;
  readonly end: number;
  /** The inside of a comment that opens with a plus sign and stands just before the token. */
  readonly hint?: { readonly text: string; readonly place: Place };
}

export const longestSource = 1_000_000;

const blank = /\s+|(?:--|\/\/)[^\r\n]*/y;
const number = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y;
const word = /[\p{L}_$][\p{L}\p{M}\p{N}_$]*/uy;
const symbol = /<>|!=|<=|>=|=>|\|\||[-+*/%=<>(),.;:[\]]/y;
const literalPrefix = /(?:[xX]|[uU]&)(?=')/y;

const strayHints: Readonly<Record<string, string>> = {
  '‘': "; write a string between straight 'single quotes'",
  '“': "; write a string between straight 'single quotes'",
  '&': '; write AND',
  '|': '; write OR, or || to join strings',
  '!': '; write NOT, or <> to compare',
};

/** Splits SQL into tokens, of which the last is `end`. `origin` is where the text begins in its file. */
export function tokenize(source: string, origin: Place): Token[] {
  if (source.length > longestSource) {
    throw new PipelineError(`SQL may be ${longestSource} characters long; this has ${source.length}`, origin);
  }
  const placeAt = placeFinder(source, origin);
  const tokens: Token[] = [];
  let position = 0;
  let hint: Token['hint'];

  const fail = (message: string, start: number): never => {
    throw new PipelineError(message, placeAt(start));
  };
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = position;
    const text = pattern.exec(source)?.[0];
    position += text?.length ?? 0;
    return text;
  };
  const takeQuoted = (what: string): string => {
    const start = position;
    const mark = source[start];
    do {
      position = source.indexOf(mark, position + 1) + 1;
      if (position === 0) fail(`this ${what} has no closing ${mark}`, start);
    } while (source[position] === mark);
    return source.slice(start + 1, position - 1).replaceAll(mark + mark, mark);
  };
  const takeToken = (start: number): [Token['kind'], string] => {
    let text = take(literalPrefix);
    if (text?.length === 1) return ['bytes', takeQuoted('string')];
    if (text !== undefined) {
      const unescaped = unescapeUnicode(takeQuoted('string'));
      return ['string', unescaped ?? fail("in U&'…' a backslash needs four hexadecimal digits, or + and six", start)];
    }
    if (source[start] === "'") return ['string', takeQuoted('string')];
    if (source[start] === '"') return ['double-quoted', takeQuoted('string')];
    if (source[start] === '`') return ['quoted-name', takeQuoted('name')];
    if ((text = take(number)) !== undefined) return ['number', text];
    if ((text = take(word)) !== undefined) return ['word', text];
    if ((text = take(symbol)) !== undefined) return ['symbol', text];
    const stray = String.fromCodePoint(source.codePointAt(start) ?? 0);
    return fail(`unexpected character ${quote(stray)}${strayHints[stray] ?? ''}`, start);
  };

  while (position < source.length) {
    const start = position;
    if (take(blank) !== undefined) continue;
    if (source.startsWith('/*', start)) {
      const close = source.indexOf('*/', start + 2);
      position = close < 0 ? fail('this comment has no closing */', start) : close + 2;
      if (source[start + 2] === '+') hint = { text: source.slice(start + 3, close), place: placeAt(start + 3) };
      continue;
    }
    const [kind, text] = takeToken(start);
    const keyword = kind === 'word' || kind === 'symbol' ? text.toUpperCase() : '';
    tokens.push({ kind, text, keyword, place: placeAt(start), start, end: position, hint });
    hint = undefined;
  }
  tokens.push({ kind: 'end', text: '', keyword: '', place: placeAt(position), start: position, end: position, hint });
  return tokens;
}

/** Turns offsets, asked for in rising order, into places. */
function placeFinder(source: string, origin: Place): (offset: number) => Place {
  let line = origin.line ?? 1;
  let lineStart = 1 - (origin.column ?? 1);
  let scanned = 0;
  return (offset) => {
    for (; scanned < offset; scanned++) {
      const endsLine = source[scanned] === '\n' || (source[scanned] === '\r' && source[scanned + 1] !== '\n');
      if (!endsLine) continue;
      line++;
      lineStart = scanned + 1;
    }
    return { file: origin.file, line, column: offset - lineStart + 1 };
  };
}

function unescapeUnicode(text: string): string | undefined {
  let isValid = true;
  const unescaped = text.replace(/\\(\\|[0-9a-f]{4}|\+(?:0[0-9a-f]|10)[0-9a-f]{4})?/gi, (_, escape?: string) => {
    if (escape === undefined) isValid = false;
    return escape === undefined || escape === '\\' ? '\\' : String.fromCodePoint(parseInt(escape, 16));
  });
  return isValid ? unescaped : undefined;
}
