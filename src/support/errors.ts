import { withoutLogins } from './addresses.js';

/** A spot in a file that the user wrote. Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** One finding about a pipeline. The message gives the rule, the value and, where one is known, the fix. */
export interface Problem {
  readonly place?: Place;
  readonly message: string;
}

export function formatProblem({ place, message }: Problem): string {
  const shown = withoutLogins(message);
  if (place === undefined) return shown;
  return `${[place.file, place.line, place.column].filter((part) => part !== undefined).join(':')}: ${shown}`;
}

/** The pipeline, the settings or the command line is wrong. The process exits 2. */
export class PipelineError extends Error {
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[] | string, place?: Place) {
    const all = typeof problems === 'string' ? [{ place, message: problems }] : problems;
    super(all.map(formatProblem).join('\n'));
    this.problems = all;
  }
}

/** The run cannot go on and waiting will not help. The message names the cure. The process exits 1. */
export class FatalError extends Error {}

/** For `catch`, after a look that the run can do without, and that may need a right which the run does not. */
export function ignoreFatal(error: unknown): undefined {
  if (error instanceof FatalError) return undefined;
  throw error;
}

/** A server is down, busy or has moved. The same step may succeed later. */
export class TransientError extends Error {}

/** Why a record or a row is bad. These words appear in headers and metric labels, so they never change. */
export type RejectReason =
  | 'undecodable'
  | 'wrong-type'
  | 'no-event-time'
  | 'ambiguous-time'
  | 'too-far-ahead'
  | 'unknown-zone'
  | 'unknown-schema'
  | 'not-an-insert'
  | 'too-large'
  | 'failing-expression'
  | 'no-match'
  | 'bad-table-row'
  | 'no-key'
  | 'never-added'
  | 'refused-by-sink';

/** One record or value is bad; the rest of the input is unaffected. */
export class BadValueError extends Error {
  readonly reason: RejectReason;

  constructor(reason: RejectReason, message: string) {
    // A whole topic can be bad, and capturing a stack costs far more than reading a record.
    const stackTraceLimit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
    this.reason = reason;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const longestQuote = 80;

/** A user's value as it appears in a message: quoted, on one line and of bounded length. */
export function quote(text: string): string {
  return JSON.stringify(text.length > longestQuote ? `${text.slice(0, longestQuote)}…` : text);
}
