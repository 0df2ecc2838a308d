import { largestRecord } from '../limits.js';
import type { Dialect } from './fields.js';

const lineBreak = /[\r\n]|$/g;

/**
 * Finds where a row ends, given a file's bytes as Latin-1 text: after its first line, unless a quoted field goes on.
 * It is -1 if that takes more text. A quote that is never closed properly spoils its own line and no other. csv-parse
 * can do neither that nor tell a row's bytes, which a rejected row must keep.
 */
export function findRowEnd(dialect: Dialect, text: string, start: number, lineEnd: number, isLast: boolean): number {
  const { quote, padded } = dialect;
  const line = text.slice(start, lineEnd);
  if (quote === '' || !line.includes(quote)) return lineEnd;
  const delimiter = dialect.delimiter < '\x80' ? dialect.delimiter : Buffer.from(dialect.delimiter).toString('latin1');
  const skipPadding = (from: number): number => {
    while (padded && text[from] === ' ') from++;
    return from;
  };

  let end = lineEnd;
  for (let position = start; position < end; position += delimiter.length) {
    position = skipPadding(position);
    if (text[position] === quote) {
      let closing = text.indexOf(quote, position + 1);
      while (closing >= 0 && text[closing + 1] === quote) closing = text.indexOf(quote, closing + 2);
      if (closing < 0) return isLast || text.length - start > largestRecord ? lineEnd : -1;
      position = skipPadding(closing + 1);
      if (closing > end) {
        lineBreak.lastIndex = closing;
        end = lineBreak.exec(text)?.index ?? text.length;
        if (end === text.length && !isLast) return text.length - start > largestRecord ? lineEnd : -1;
        if (position < end && !text.startsWith(delimiter, position)) return lineEnd;
      }
    }
    while (position < end && !text.startsWith(delimiter, position)) position++;
  }
  return end;
}
