import type { Value } from '../../expressions/value.js';
import { BadValueError, quote } from '../../support/errors.js';
import { JsonScanner } from '../json/scanner.js';
import { jsonReaderOf } from '../json/values.js';
import { hasParts, wrongType, type ReadTarget } from '../rows/column.js';
import { scalarReaderOf, type TextReader } from './scalar-text.js';

/** Reads a CSV field, a key or a header. ARRAY, MAP and ROW are written as JSON. Blank text is NULL, except as a STRING. */
export function textReaderOf(target: ReadTarget): TextReader {
  if (!hasParts(target.type)) return scalarReaderOf(target);
  const readJson = jsonReaderOf(target);
  const scanner = new JsonScanner();
  return (text): Value => {
    const bytes = Buffer.from(text);
    scanner.open(bytes, 0, bytes.length);
    if (scanner.peek() === -1) return null;
    try {
      scanner.skipValue(0);
      scanner.expectEnd();
    } catch (error) {
      throw error instanceof BadValueError ? wrongType(target, quote(text), error.message) : error;
    }
    scanner.position = 0;
    return readJson(scanner);
  };
}
