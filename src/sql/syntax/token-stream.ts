import { PipelineError, quote, type Place } from '../../support/errors.js';
import { tokenize, type Token } from './lexer.js';

/** How deep brackets, subqueries and types may nest. */
export const deepestNesting = 100;

export const quotingRule = "a string stands between 'single quotes' and a name between `backticks`";

/** Words that end or join clauses, and so are names only between backticks. Flink reserves many more. */
const reservedWords = new Set(
  `AND AS BETWEEN BY CASE CROSS DISTINCT ELSE END EXCEPT FALSE FETCH FOR FROM FULL GROUP HAVING IN INNER INTERSECT INTO
   IS JOIN LATERAL LEFT LIKE LIMIT MATCH_RECOGNIZE NATURAL NOT NULL ON OR ORDER OVER QUALIFY RIGHT SELECT TABLE THEN
   TRUE UNION USING VALUES WHEN WHERE WINDOW WITH`.split(/\s+/),
);

/** A cursor over tokens. Keywords are given in upper case, and symbols as they are written. */
export class TokenStream {
  private readonly source: string;
  private readonly tokens: readonly Token[];
  private index = 0;
  private depth = 0;

  constructor(source: string, origin: Place) {
    this.source = source;
    this.tokens = tokenize(source, origin);
  }

  /** Where the next token stands. */
  get place(): Place {
    return this.peek().place;
  }

  get atEnd(): boolean {
    return this.peek().kind === 'end';
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.index + ahead, this.tokens.length - 1)];
  }

  next(): Token {
    const token = this.peek();
    if (token.kind !== 'end') this.index++;
    return token;
  }

  /** Whether these keywords or symbols come next, in this order. */
  at(...keywords: string[]): boolean {
    return keywords.every((keyword, ahead) => this.peek(ahead).keyword === keyword);
  }

  /** Moves past these keywords or symbols if all of them come next. */
  accept(...keywords: string[]): boolean {
    if (!this.at(...keywords)) return false;
    this.index += keywords.length;
    return true;
  }

  /** Moves past the next token if it is one of `choices`, and tells which. */
  acceptOneOf<Choice extends string>(choices: readonly Choice[]): Choice | undefined {
    return choices.find((choice) => this.accept(choice));
  }

  expect(...keywords: string[]): void {
    for (const keyword of keywords) {
      if (!this.accept(keyword)) this.fail(/^\w/.test(keyword) ? keyword : `"${keyword}"`);
    }
  }

  /** Whether a quoted name, or a word that is not reserved, comes next. */
  atName(ahead = 0): boolean {
    const { kind, keyword } = this.peek(ahead);
    return kind === 'quoted-name' || (kind === 'word' && !reservedWords.has(keyword));
  }

  expectName(what = 'a name'): string {
    if (this.atName()) return this.next().text;
    const { kind, text } = this.peek();
    return this.fail(what, kind === 'word' ? `; as a name it needs backticks: \`${text}\`` : '');
  }

  expectString(what = 'a string in single quotes'): string {
    return this.peek().kind === 'string' ? this.next().text : this.fail(what);
  }

  expectInteger(what = 'a whole number'): number {
    const { kind, text } = this.peek();
    return kind === 'number' && /^\d+$/.test(text) ? Number(this.next().text) : this.fail(what);
  }

  /** One item or more, with commas between them. */
  list<Item>(parseItem: () => Item): Item[] {
    const items = [parseItem()];
    while (this.accept(',')) items.push(parseItem());
    return items;
  }

  /** Runs `parse` one level deeper. Every recursive rule goes through here, so that no input exhausts the stack. */
  nested<Result>(parse: () => Result): Result {
    if (++this.depth > deepestNesting) {
      throw new PipelineError(`SQL may nest ${deepestNesting} levels deep, and this goes deeper`, this.place);
    }
    const result = parse();
    this.depth--;
    return result;
  }

  /** The source from the start of `first` to the end of the last token read. */
  textSince(first: Token): string {
    return this.source.slice(first.start, this.tokens[this.index - 1].end);
  }

  /** Refuses the next token, saying what was expected in its place. */
  fail(expected: string, hint = ''): never {
    const token = this.peek();
    throw new PipelineError(`expected ${expected} but found ${describe(token)}${hint}`, token.place);
  }
}

/** A misplaced string may be a password, so it is never shown. */
function describe({ kind, text }: Token): string {
  if (kind === 'end') return 'the end';
  if (kind === 'double-quoted') return `text in double quotes (${quotingRule})`;
  return kind === 'string' ? 'a string' : quote(text);
}
