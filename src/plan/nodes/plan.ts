import type { Dialect } from '../../expressions/expression.js';
import type { Place, Problem } from '../../support/errors.js';
import type { KafkaConnection, RegistryConnection } from './connections.js';
import type { Edit } from './edit.js';
import type { QueryPlan } from './query-plan.js';
import type { SinkPlan } from './sink-plan.js';
import type { SourcePlan } from './source-plan.js';
import type { TablePlan } from './table-plan.js';

/** A checked pipeline as plain data. YAML and SQL both compile to it, and it can be sent to another thread. */
export interface Plan {
  readonly name: string;
  readonly file: string;
  readonly language: 'yaml' | 'sql';
  /** The job's zone. */
  readonly timeZone: string;
  /** Where it was set; absent for the default. */
  readonly timeZonePlace?: Place;
  readonly dialect: Dialect;
  /** Whether a bounded run ends by closing every window. */
  readonly onStop: 'close' | 'keep';
  /** Whether a window that may lack some of its input is left out. */
  readonly partialWindows: 'skip' | 'write';
  /** Another value than the stored one rebuilds every open window. */
  readonly revision?: string;
  /** The revision whose rebuild may leave out the open windows that the input no longer covers. */
  readonly giveUpOpenWindows?: string;
  /** A host sets it, once it has read what is stored. */
  readonly edit?: Edit;
  /** Set on the copy by which a rebuild reads old records again. */
  readonly isReread?: boolean;
  /** Absolute paths of the modules that hold the user's functions. */
  readonly functionModules: readonly string[];
  readonly tables: readonly TablePlan[];
  readonly sources: readonly SourcePlan[];
  /** Each query comes after those that it reads. */
  readonly queries: readonly QueryPlan[];
  readonly sinks: readonly SinkPlan[];
  /** Where the first release followed fewer changes in the same file, what it ran. State that it stored goes on so. */
  readonly firstReleaseGraph?: Pick<Plan, 'sources' | 'queries'>;
  /** What a SQL script's table options say of its servers. These win over the deployment's settings. */
  readonly connections: { readonly kafka?: Partial<KafkaConnection>; readonly registry?: RegistryConnection };
  readonly warnings: readonly Problem[];
  /** What statements such as DESC print before the run starts. */
  readonly printed: readonly string[];
}
