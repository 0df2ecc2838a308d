import { FatalError, formatProblem, messageOf, PipelineError, TransientError } from '../support/errors.js';

export const exitCodes = { done: 0, failed: 1, badInput: 2 } as const;

const mostProblemsShown = 100;

/** Reports an error through `report`, one finding at a time, and gives the exit code. Only a bug shows its stack. */
export function reportFailure(error: unknown, report: (message: string) => void): number {
  if (error instanceof PipelineError) {
    const { problems } = error;
    for (const problem of problems.slice(0, mostProblemsShown)) report(formatProblem(problem));
    if (problems.length > mostProblemsShown) report(`and ${problems.length - mostProblemsShown} more problems`);
    return exitCodes.badInput;
  }
  const isExpected =
    !(error instanceof Error) || error instanceof FatalError || error instanceof TransientError || 'syscall' in error;
  report(isExpected ? messageOf(error) : `internal error: ${error.stack}`);
  return exitCodes.failed;
}
