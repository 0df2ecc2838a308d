import { createInterface } from 'node:readline';
import { PipelineError } from '../../support/errors.js';

export interface Question {
  /** What the sample cannot tell. */
  readonly doubt: string;
  readonly prompt: string;
  /** The flag that answers it, with an example. */
  readonly flag: string;
  /** Why an answer will not do, if it will not. */
  readonly faultOf: (answer: string) => string | undefined;
}

/** Asks on the terminal until the answer fits. Anywhere else it names the flag, and never guesses. */
export async function ask({ doubt, prompt, flag, faultOf }: Question): Promise<string> {
  if (process.stdin.isTTY) {
    const terminal = createInterface({ input: process.stdin, terminal: false });
    process.stderr.write(`${doubt}.\n${prompt} `);
    try {
      for await (const line of terminal) {
        const fault = faultOf(line.trim());
        if (fault === undefined) return line.trim();
        process.stderr.write(`${fault}\n${prompt} `);
      }
    } finally {
      terminal.close();
    }
  }
  throw new PipelineError(`${doubt}; add ${flag}`);
}
