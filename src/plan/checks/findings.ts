import { PipelineError, type Place, type Problem } from '../../support/errors.js';
import { checkTimeZone } from '../../time/zones.js';

function inFileOrder(problems: readonly Problem[]): Problem[] {
  const distinct = new Map(problems.map((problem) => [`${problem.place?.line}:${problem.message}`, problem]));
  return [...distinct.values()].sort((a, b) => (a.place?.line ?? 0) - (b.place?.line ?? 0));
}

/** Gathers all that is wrong or doubtful in a file, so that the user sees it together. */
export class Findings {
  readonly errors: Problem[] = [];
  readonly warnings: Problem[] = [];

  refuse(place: Place | undefined, message: string): undefined {
    this.errors.push({ place, message });
    return undefined;
  }

  warn(place: Place | undefined, message: string): void {
    this.warnings.push({ place, message });
  }

  /** Runs a step that stops at its first fault. */
  attempt<Result>(place: Place, step: () => Result): Result | undefined {
    try {
      return step();
    } catch (error) {
      return this.absorb(error, place);
    }
  }

  /** Takes in a PipelineError's problems, and throws any other error on. */
  absorb(error: unknown, place: Place): undefined {
    if (!(error instanceof PipelineError)) throw error;
    for (const problem of error.problems) this.refuse(problem.place ?? place, problem.message);
    return undefined;
  }

  /** Whether `id` names a zone. */
  checkZone(id: string, place: Place): boolean {
    const { error, warning } = checkTimeZone(id);
    if (error !== undefined) this.refuse(place, error);
    if (warning !== undefined && !this.warnings.some(({ message }) => message === warning)) this.warn(place, warning);
    return error === undefined;
  }

  throwIfRefused(): void {
    if (this.errors.length > 0) throw new PipelineError(inFileOrder(this.errors));
  }

  orderedWarnings(): Problem[] {
    return inFileOrder(this.warnings);
  }
}
