import { CST, Lexer } from 'yaml';
import { PipelineError } from '../../support/errors.js';

export const deepestNesting = 64;
export const mostValues = 100_000;
export const tooDeep = `values are nested more than ${deepestNesting} deep`;

const longestText = 1024 * 1024;

/** The parser would take many seconds over such a file before it gave up. The lexer alone can stop at once. */
export function checkSize(text: string, file: string): void {
  if (text.length > longestText) throw new PipelineError('the file is larger than the limit of 1 MiB', { file });
  let [line, openBrackets, dashesOnLine, values] = [1, 0, 0, 0];
  for (const token of new Lexer().lex(text)) {
    const type = CST.tokenType(token);
    if (type === 'newline') [line, dashesOnLine] = [line + 1, 0];
    else if (token === '[' || token === '{') openBrackets++;
    else if (token === ']' || token === '}') openBrackets--;
    else if (token === '-' || token === '?') dashesOnLine++;
    if (type?.endsWith('scalar') || type?.endsWith('start')) values++;
    if (openBrackets + dashesOnLine > deepestNesting) throw new PipelineError(tooDeep, { file, line });
    if (values > mostValues) throw new PipelineError(`the file holds more than ${mostValues} values`, { file });
  }
}
