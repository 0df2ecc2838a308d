import { BadValueError, PipelineError } from '../../support/errors.js';
import type { Expression } from '../expression.js';
import { literalValue } from './declare.js';

const mostKept = 256;

/** Keeps what `prepare` makes of a pattern or a path, which is usually the same for every row. */
export function cached<Prepared>(prepare: (text: string) => Prepared): (text: string) => Prepared {
  const kept = new Map<string, Prepared>();
  return (text) => {
    let prepared = kept.get(text);
    if (prepared === undefined) {
      if (kept.size === mostKept) kept.clear();
      kept.set(text, (prepared = prepare(text)));
    }
    return prepared;
  };
}

/** Tries `prepare` on arguments that are all string literals, so that a bad one is refused before any row is read. */
export function checkLiterals(args: readonly Expression[], prepare: (...texts: string[]) => unknown): void {
  const texts = args.map(literalValue);
  try {
    if (texts.every((text) => typeof text === 'string')) prepare(...texts);
  } catch (error) {
    throw error instanceof BadValueError ? new PipelineError(error.message) : error;
  }
}
