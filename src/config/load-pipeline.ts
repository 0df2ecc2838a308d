import type { Field } from '../expressions/data-type.js';
import type { Variables } from '../plan/build/variables.js';
import type { RegistryConnection } from '../plan/nodes/connections.js';
import type { Plan } from '../plan/nodes/plan.js';
import type { Logger } from '../support/logger.js';
import { retryTransient } from '../support/retry.js';
import { catalog } from './catalog.js';
import type { Job } from './pipeline/job.js';
import { readTextFile } from './read-text-file.js';

export interface PipelineOptions {
  /** What `${NAME}` is replaced from; by default the process's environment. */
  readonly env?: Variables;
  /** Asked for the columns of a source that declares none. */
  readonly registry?: RegistryConnection;
  /** With this, a registry that is down is waited for. */
  readonly waiting?: { readonly log: Logger; readonly signal: AbortSignal };
}

/** Compiles the text of a pipeline: a Flink SQL script if `file` ends in `.sql`, and otherwise YAML. */
export async function compilePipeline(text: string, file: string, options: PipelineOptions = {}): Promise<Plan> {
  const { env = process.env, registry, waiting } = options;
  if (/\.sql$/i.test(file)) return (await import('../sql/script.js')).compileScript(text, file, { catalog, env });

  const schemaColumns: Job['schemaColumns'] = async (format, topic, warn) => {
    const { columnsFromSchema } = await import('../formats/registry/columns.js');
    const lookUp = (): Promise<Field[]> => columnsFromSchema(format, topic, registry, warn);
    return waiting === undefined ? lookUp() : retryTransient(lookUp, { ...waiting, waitingFor: 'the schema registry' });
  };
  return (await import('./pipeline/compile.js')).compileYaml(text, file, env, schemaColumns);
}

export async function loadPipeline(file: string, options?: PipelineOptions): Promise<Plan> {
  return compilePipeline(await readTextFile(file, 'the pipeline'), file, options);
}
