import { connectKafka } from '../kafka/connect.js';
import { usesKafka } from '../plan/graph.js';
import type { Plan } from '../plan/nodes/plan.js';
import { asTable } from '../sql/printout.js';
import { PipelineError, quote } from '../support/errors.js';
import { createLogger } from '../support/stream-logger.js';
import { counted } from '../support/wording.js';
import { exitCodes } from './failure.js';
import { cellSpellerOf, openWindowsOf, type QueryRows } from './inspect/open-windows.js';
import { summariseSetAside, type ReasonSummary, type SetAsideKind } from './inspect/set-aside.js';
import { openPipeline } from './open-pipeline.js';
import { rowJson } from './row-json.js';
import type { SettingFlags } from './setting-flags.js';

export interface InspectOptions {
  readonly query?: string;
  readonly group?: readonly string[];
  readonly limit?: string;
  readonly json?: boolean;
  readonly rejected?: boolean;
  readonly late?: boolean;
}

const defaultLimits = { rows: 100, examples: 3 };

const print = (line: string): void => void process.stdout.write(`${line}\n`);
/** A record's text must not move the terminal's cursor. */
const plain = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) =>
    JSON.stringify(character)
      .slice(1, -1)
      .replace(/\p{Cc}/u, '?'),
  );

function readLimit(text: string | undefined): number | undefined {
  if (text === undefined || /^\d+$/.test(text)) return text === undefined ? undefined : Number(text);
  throw new PipelineError(`--limit must be a whole number, but it is ${quote(text)}`);
}

function printRows({ query, columns, rows }: QueryRows, { timeZone }: Plan, limit: number, isJson: boolean): void {
  const shown = rows.slice(0, limit);
  const rest = rows.length > limit ? `; showing the first ${limit}, and --limit shows more` : '';
  if (isJson) {
    for (const row of shown) print(`{"query":${JSON.stringify(query)},"row":${rowJson(columns, row, { timeZone })}}`);
    if (rest !== '') process.stderr.write(`query ${query} has ${counted(rows.length, 'row')}${rest}\n`);
    return;
  }
  print(`query ${query}: ${counted(rows.length, 'row')}${rest}`);
  const spellers = columns.map((column) => cellSpellerOf(column, timeZone));
  const cells = shown.map((row) => spellers.map((spell, index) => plain(spell(row, index))));
  if (cells.length > 0) print(asTable({ kind: 'result', columns, rows: cells }));
}

function printSummaries(kind: SetAsideKind, summaries: readonly ReasonSummary[], isJson: boolean): void {
  if (isJson) return summaries.forEach((summary) => print(JSON.stringify(summary)));
  print(
    counted(
      summaries.reduce((sum, { count }) => sum + count, 0),
      `${kind} record`,
    ),
  );
  for (const { reason, source, count, examples } of summaries) {
    print(plain(`${reason} in ${source}: ${counted(count, 'record')}`));
    for (const { position, message, value } of examples) {
      print(`  ${plain([position, message].filter(Boolean).join(': '))}`);
      print(`    ${plain(value ?? 'no value')}`);
    }
  }
}

/** `daymark inspect`. */
export async function inspectCommand(file: string, options: InspectOptions, flags: SettingFlags): Promise<number> {
  const { plan, settings } = await openPipeline(file, flags);
  if (!usesKafka(plan))
    throw new PipelineError(`pipeline ${plan.name} does not use Kafka, so it keeps nothing between runs`);
  const limit = readLimit(options.limit);
  const kinds = (['rejected', 'late'] as const).filter((kind) => options[kind]);
  if (kinds.length > 0 && (options.query ?? options.group) !== undefined)
    throw new PipelineError(`--query and --group choose among open windows, and do not go with --${kinds[0]}`);
  const log = createLogger(settings.log);
  const context = { settings, log, signal: new AbortController().signal, now: Date.now, telemetry: () => undefined };
  const client = await connectKafka(settings.kafka, { clientId: 'daymark-inspect', log });
  try {
    for (const kind of kinds)
      printSummaries(
        kind,
        await summariseSetAside(plan, kind, limit ?? defaultLimits.examples, context, client),
        options.json === true,
      );
    for (const rows of kinds.length > 0 ? [] : await openWindowsOf(plan, options, context, client))
      printRows(rows, plan, limit ?? defaultLimits.rows, options.json === true);
    return exitCodes.done;
  } finally {
    await client.close();
  }
}
