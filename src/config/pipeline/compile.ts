import { existsSync } from 'node:fs';
import { dirname, parse, resolve } from 'node:path';
import { checkDraft, finishPlan, pipelineNameFault } from '../../plan/build/finish.js';
import type { Variables } from '../../plan/build/variables.js';
import { Findings } from '../../plan/checks/findings.js';
import { usesKafka } from '../../plan/graph.js';
import type { Plan } from '../../plan/nodes/plan.js';
import type { TablePlan } from '../../plan/nodes/table-plan.js';
import { loadEnvironment } from '../../sql/environment.js';
import { PipelineError, quote } from '../../support/errors.js';
import { catalog } from '../catalog.js';
import { parseYaml } from '../yaml/parse.js';
import { Section } from '../yaml/section.js';
import { unknownRelation, type Job } from './job.js';
import { pipelineKeys } from './keys.js';
import { readQueries } from './queries.js';
import { readSink } from './sinks.js';
import { readSource, type ReadSource } from './sources.js';
import { readTable } from './tables.js';

type Root = Section<typeof pipelineKeys>;

function readFunctionModules(root: Root, file: string): string[] {
  return (root.texts('functions') ?? []).flatMap(({ text, place }) => {
    const path = resolve(dirname(file), text);
    if (existsSync(path)) return [path];
    return root.findings.refuse(place, `the module ${quote(text)} is not at ${path}`) ?? [];
  });
}

function readJobKeys(
  root: Root,
  file: string,
): Pick<
  Plan,
  | 'timeZone'
  | 'timeZonePlace'
  | 'dialect'
  | 'onStop'
  | 'partialWindows'
  | 'revision'
  | 'giveUpOpenWindows'
  | 'functionModules'
> {
  const dialect = root.value('dialect') ?? 'flink';
  const written = root.text('timeZone');
  const isKnown = written !== undefined && root.findings.checkZone(written.text, written.place);
  const timeZone = isKnown ? written.text : dialect === 'blink' ? 'UTC+8' : 'UTC';
  return {
    timeZone,
    timeZonePlace: written?.place,
    dialect,
    onStop: root.value('onStop') ?? 'close',
    partialWindows: root.value('partialWindows') ?? 'skip',
    revision: root.value('revision'),
    giveUpOpenWindows: root.value('giveUpOpenWindows'),
    functionModules: readFunctionModules(root, file),
  };
}

/** The name is a Kafka pipeline's identity, so it is never taken from a file's name, which may change or be shared. */
function readName(root: Root, file: string, needsOwnName: boolean): string {
  if (needsOwnName) root.require('name');
  const name = root.text('name')?.text;
  const fault = name !== undefined && (needsOwnName || name === '') ? pipelineNameFault(name) : undefined;
  if (fault !== undefined) root.refuse('name', fault);
  return (fault === undefined ? name : undefined) ?? parse(file).name.replace(/[^\w.-]+/g, '-');
}

function openRoot(text: string, file: string, env: Variables, findings: Findings): Root {
  const value = parseYaml(text, file, env, findings.errors);
  if (value.kind === 'null')
    throw new PipelineError('the file is empty; daymark init writes a pipeline to start from', { file });
  if (value.kind === 'text' && /^(CREATE|SET|INSERT|SELECT|--)\s/i.test(value.text)) {
    throw new PipelineError('this looks like SQL; give the file a name that ends in .sql', { file });
  }
  const root = Section.open(pipelineKeys, { value, place: value.place }, 'the pipeline', findings);
  if (root === undefined) throw new PipelineError(findings.errors);
  return root;
}

/** Compiles a pipeline written in YAML. It reads on past a fault, so that all of a file's errors come together. */
export async function compileYaml(
  text: string,
  file: string,
  env: Variables,
  schemaColumns: Job['schemaColumns'],
): Promise<Plan> {
  const findings = new Findings();
  const root = openRoot(text, file, env, findings);
  const jobKeys = readJobKeys(root, file);
  const environment = await loadEnvironment(jobKeys).catch((error: unknown) => {
    findings.absorb(error, root.placeOf('functions'));
    return loadEnvironment({ ...jobKeys, functionModules: [] });
  });
  const sinkSections = root.named('sinks', 'sink');
  const tableSections = root.named('tables', 'table');
  const tables = new Map<string, TablePlan | undefined>();
  const job: Job = {
    timeZone: jobKeys.timeZone,
    environment,
    sinkNames: sinkSections && [...sinkSections.keys()],
    tables: root.mentions('tables') ? tableSections && tables : tables,
    findings,
    schemaColumns,
  };
  for (const [name, section] of tableSections ?? []) tables.set(name, section && (await readTable(name, section, job)));

  const sourceSections = root.named('sources', 'source');
  const read = new Map<string, ReadSource>();
  for (const [name, section] of sourceSections ?? []) {
    read.set(
      name,
      section === undefined ? { relation: unknownRelation, isWhole: false } : await readSource(name, section, job),
    );
  }
  const { queries, sources } = readQueries(root.named('queries', 'query') ?? new Map(), sourceSections && read, job);
  const sinks = [...(sinkSections ?? [])].flatMap(([name, section]) => (section && readSink(name, section, job)) ?? []);

  const draft: Plan = {
    name: readName(root, file, usesKafka({ sources, sinks })),
    file,
    language: 'yaml',
    ...jobKeys,
    tables: [...tables.values()].filter((table) => table !== undefined),
    sources,
    queries,
    sinks,
    connections: {},
    warnings: findings.warnings,
    printed: [],
  };
  if (findings.errors.length > 0) checkDraft(draft, catalog, findings);
  findings.throwIfRefused();
  return finishPlan(draft, catalog);
}
