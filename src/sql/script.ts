import { basename, extname } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { finishPlan } from '../plan/build/finish.js';
import type { Plan } from '../plan/nodes/plan.js';
import type { SinkPlan } from '../plan/nodes/sink-plan.js';
import { formatProblem, PipelineError, type Problem } from '../support/errors.js';
import { buildQueries, type Output } from './planner/query-builder.js';
import { weightOf } from './planner/relation.js';
import { UniqueNames } from './planner/unique-names.js';
import { asJsonLines, asTable } from './printout.js';
import type { QuerySettings, ScriptSettings } from './script-settings.js';
import { SqlSession, tableNamed, type Job, type SessionOptions } from './session.js';
import type { OptionNode } from './syntax/query-node.js';
import type { TableNode } from './syntax/statement-node.js';
import { parseStatements } from './syntax/statement-parser.js';
import { impliedTable } from './tables/table-translator.js';

/** Compiles a Flink SQL script. All its INSERTs and SELECTs make one pipeline. */
export async function compileScript(text: string, file: string, options: SessionOptions): Promise<Plan> {
  const session = new SqlSession(options);
  const printed: string[] = [];
  const jobs: Job[] = [];
  let jobSettings: ScriptSettings | undefined;
  let steps = 0;
  for (const statement of parseStatements(text, { file })) {
    const outcome = await session.execute(statement);
    if (outcome?.kind === 'description') printed.push(asTable(outcome));
    if (outcome?.kind === 'result') printed.push(...asJsonLines(outcome));
    if (outcome?.kind !== 'job') continue;
    jobSettings ??= session.settings;
    refuseChangedSettings(jobSettings, session.settings, outcome);
    session.limits.checkWeight((steps += weightOf(outcome.relation)), outcome.place);
    jobs.push(outcome);
  }
  if (jobs.length === 0 && printed.length === 0) {
    throw new PipelineError('the script does nothing; add an INSERT INTO or a SELECT', { file });
  }

  const { query: settings, timeZonePlace, name } = jobSettings ?? session.settings;
  const sinks = new Sinks(session, settings);
  const printsApart = jobs.filter(({ table }) => table === undefined).length > 1;
  const outputs = jobs.map((job): Output => ({
    ...job,
    sink: job.table ? sinks.of(job.table) : sinks.printing(job, printsApart),
  }));
  const { tables, sources, queries } = buildQueries(outputs, (option) => sinks.namedBy(option));
  const { notes, kafka, registry } = session.tables.findings;
  const draft: Plan = {
    name: usableName(name ?? session.settings.name ?? basename(file, extname(file))),
    file,
    language: 'sql',
    timeZone: settings.timeZone,
    timeZonePlace,
    dialect: settings.dialect,
    onStop: session.settings.onStop,
    partialWindows: session.settings.partialWindows,
    revision: session.settings.revision,
    giveUpOpenWindows: session.settings.giveUpOpenWindows,
    functionModules: session.settings.functionModules,
    tables,
    sources,
    queries,
    sinks: sinks.all,
    connections: { kafka, registry },
    warnings: withoutRepeats(notes),
    printed,
  };
  return finishPlan(draft, options.catalog);
}

function refuseChangedSettings(first: ScriptSettings, current: ScriptSettings, { place }: Job): void {
  if (isDeepStrictEqual(first.query, current.query)) return;
  const what = first.query.timeZone === current.query.timeZone ? 'a setting' : 'the time zone';
  throw new PipelineError(
    `changing ${what} between queries is not supported, since a script is one pipeline; a WINDOW hint or a table's option can differ`,
    place,
  );
}

/** Flink takes any text as a job's name, and ours becomes part of the names of topics. */
function usableName(name: string): string {
  return /[a-z0-9]/i.test(name) ? name.replace(/[^\w.-]+/g, '-') : name;
}

function withoutRepeats(notes: readonly Problem[]): Problem[] {
  return [...new Map(notes.map((note) => [formatProblem(note), note])).values()];
}

/** Makes each table a sink once. */
class Sinks {
  readonly all: SinkPlan[] = [];
  private readonly names = new UniqueNames();
  private readonly made = new Map<TableNode, string>();

  constructor(
    private readonly session: SqlSession,
    private readonly settings: QuerySettings,
  ) {}

  of(table: TableNode): string {
    let name = this.made.get(table);
    if (name === undefined) {
      const { sink, rejectInto } = this.session.tables.readSink(table, this.settings);
      name = this.names.take(sink.name);
      this.made.set(table, name);
      this.all.push({ ...sink, name, rejectInto: rejectInto && this.namedBy(rejectInto) });
    }
    return name;
  }

  namedBy({ value: text, place }: OptionNode): string {
    return this.of(tableNamed(this.session.namespace, { text, place }));
  }

  /** With several SELECTs, each line starts with the place of its own. */
  printing({ place }: Job, withPrefix: boolean): string {
    const prefix: Record<string, string> = withPrefix ? { 'print-identifier': `line ${place.line}` } : {};
    return this.of(impliedTable('select', place, { connector: 'print', 'json.timestamps': 'sql', ...prefix }));
  }
}
