import type { TimeZone } from '../time/time-zone.js';
import type { DataType } from './data-type.js';
import type { Call, Dialect, Evaluator, Expression } from './expression.js';

/** What expressions mean in one pipeline. */
export interface Environment {
  readonly timeZone: TimeZone;
  readonly dialect: Dialect;
  /** By upper-case name. */
  readonly userFunctions: ReadonlyMap<string, FunctionDefinition>;
}

/** One way to call a function. */
export interface Overload {
  /** A type makes the caller cast the argument to it, where an implicit cast exists. A test takes the argument as it is. */
  readonly parameters: readonly (DataType | ParameterTest)[];
  /** How many parameters must be given; all of them by default. */
  readonly required?: number;
  /** Whether the last parameter may repeat. */
  readonly variadic?: boolean;
  /** For arguments whose types depend on each other: what each is cast to, or undefined if they do not go together. */
  readonly unify?: (types: readonly DataType[], environment: Environment) => readonly DataType[] | undefined;
  /** A function here may throw a PipelineError, without a place, to refuse a literal argument. */
  readonly returns: DataType | ((args: readonly Expression[], environment: Environment) => DataType);
  readonly compile: (args: readonly Evaluator[], call: Call, environment: Environment) => Evaluator;
}

export interface ParameterTest {
  /** How errors and the reference name what is accepted, such as "a date or a timestamp". */
  readonly description: string;
  readonly accepts: (argument: Expression) => boolean;
}

/** The one declaration from which a function's type check, errors and reference entry come. */
export interface FunctionDefinition {
  /** Upper case. Operators go by their symbol. */
  readonly name: string;
  readonly aliases?: readonly string[];
  readonly category: string;
  readonly syntax: string;
  readonly summary: string;
  /** Shown in the reference and run as tests, in UTC. */
  readonly examples: readonly { readonly expression: string; readonly result: string | null }[];
  /** The first that fits without a cast is taken, or else the first that fits with implicit casts. */
  readonly overloads: readonly Overload[];
  /** Set when the same arguments can give another result, so that a call is never folded to a constant. */
  readonly volatile?: boolean;
}
