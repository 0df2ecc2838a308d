import { catalog } from '../config/catalog.js';
import type { Environment } from '../expressions/function-definition.js';
import { asTable } from '../sql/printout.js';
import { SqlSession, type SessionOptions } from '../sql/session.js';
import { tokenize } from '../sql/syntax/lexer.js';
import { parseStatements } from '../sql/syntax/statement-parser.js';
import { formatProblem, PipelineError, type Place } from '../support/errors.js';
import { exitCodes, reportFailure } from './failure.js';

/** The statements of `daymark eval`. One may span lines, and ends at a semicolon or a blank line. */
export class Shell {
  private readonly session: SqlSession;
  private pending?: { readonly text: string; readonly place: Place };

  constructor(options: Omit<SessionOptions, 'catalog' | 'env'>) {
    this.session = new SqlSession({ ...options, catalog, env: process.env });
  }

  get isInStatement(): boolean {
    return this.pending !== undefined;
  }

  /** What expressions mean after the statements so far. */
  environment(): Promise<Environment> {
    return this.session.environment();
  }

  /** Gives the exit code of the statement that this line ends, if it ends one. */
  async takeLine(line: string, place: Place): Promise<number> {
    const { pending } = this;
    this.pending = pending === undefined ? { text: line, place } : { ...pending, text: `${pending.text}\n${line}` };
    const isOneLiner = pending === undefined && /^\s*(RESET|DESC|DESCRIBE|DROP|SET\b.*=\s*\S+)(\s|$)/i.test(line);
    return isOneLiner || line.trim() === '' || endsStatement(line) ? this.finish() : exitCodes.done;
  }

  /** Runs what has been typed. */
  async finish(): Promise<number> {
    const { pending, session } = this;
    this.pending = undefined;
    if (pending === undefined) return exitCodes.done;
    try {
      for (const statement of parseStatements(pending.text, pending.place)) {
        session.renewLimits();
        const outcome = await session.execute(statement);
        if (outcome?.kind === 'job') {
          throw new PipelineError(
            'eval reads and writes no tables; put this in a script for `daymark run`',
            outcome.place,
          );
        }
        if (outcome !== undefined) process.stdout.write(`${asTable(outcome)}\n`);
        for (const note of session.tables.findings.notes.splice(0))
          process.stderr.write(`warning: ${formatProblem(note)}\n`);
      }
      return exitCodes.done;
    } catch (error) {
      return reportFailure(error, (message) => process.stderr.write(`error: ${message}\n`));
    }
  }
}

/** A semicolon inside a string or a comment ends nothing. */
function endsStatement(line: string): boolean {
  try {
    return tokenize(line, { file: '' }).at(-2)?.keyword === ';';
  } catch {
    return line.trimEnd().endsWith(';');
  }
}
