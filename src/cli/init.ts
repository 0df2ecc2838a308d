import { existsSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { loadSettings } from '../config/load-settings.js';
import { typeName } from '../expressions/type-name.js';
import { PipelineError, quote } from '../support/errors.js';
import { explainFileError } from '../support/file-errors.js';
import { didYouMean } from '../support/nearest.js';
import { createLogger } from '../support/stream-logger.js';
import { counted, listed } from '../support/wording.js';
import { checkTimeZone, timeZoneOf } from '../time/zones.js';
import { exitCodes } from './failure.js';
import { guessKey } from './init/change-events.js';
import { columnNameOf, firstReading, guessEventTime, typeOf, type ColumnGuess } from './init/guess-columns.js';
import { timeSpellingsOf, type DateOrder } from './init/guess-time.js';
import { ask } from './init/questions.js';
import { readFileSample, readTopicSample, type InputSample } from './init/read-sample.js';
import { pipelineText } from './init/write-pipeline.js';
import type { SettingFlags } from './setting-flags.js';

export interface InitOptions {
  readonly topic?: string;
  readonly timeZone?: string;
  readonly dateOrder?: DateOrder;
  readonly eventTime?: string;
  readonly output?: string;
}

async function guessColumns(
  { fields, schema }: InputSample,
  givenOrder: DateOrder | undefined,
): Promise<ColumnGuess[]> {
  const columns: ColumnGuess[] = [];
  let order: string | undefined = givenOrder;
  for (const field of fields) {
    const spellings = timeSpellingsOf(field);
    const name = columnNameOf(field.path, new Set(columns.map((column) => column.name)));
    if (spellings.length > 1) {
      order ??= await ask({
        doubt: `${name} holds dates such as ${quote(field.values[0].text)}, in which the day or the month could come first`,
        prompt: 'Which is it, day-first or month-first?',
        flag: '--date-order day-first or --date-order month-first',
        faultOf: (answer) => (/^(day|month)(-first)?$/.test(answer) ? undefined : 'Answer day or month.'),
      });
    }
    const spelling = spellings.find((each) => order !== undefined && each.order?.startsWith(order)) ?? spellings.at(0);
    const declared = schema?.find((each) => field.path.length === 1 && each.name === field.path[0])?.type;
    const type = declared !== undefined && spelling === undefined ? typeName(declared) : typeOf(field, spelling);
    columns.push({ ...field, name, type, spelling });
  }
  return columns;
}

function eventTimeCandidates(columns: readonly ColumnGuess[], chosen: string | undefined): ColumnGuess[] {
  const times = columns.filter(({ spelling }) => spelling !== undefined);
  const named = times.filter(({ name, path }) => chosen === undefined || chosen === name || chosen === path.join('.'));
  if (chosen === undefined || named.length > 0) return named;
  const names = times.map(({ name }) => name);
  const fix = didYouMean(chosen, names) || (names.length > 0 ? `; use ${listed(names, 'or')}` : '');
  throw new PipelineError(`--event-time must name a field that holds times, but it is ${quote(chosen)}${fix}`);
}

function askForZone(column: ColumnGuess): Promise<string> {
  return ask({
    doubt: `${column.name} holds times without an offset, such as ${quote(column.values[0].text)}, and a sample cannot tell their zone`,
    prompt: 'In which time zone were they written (such as Europe/Berlin)?',
    flag: 'the zone, as in --time-zone Europe/Berlin',
    faultOf: (answer) => checkTimeZone(answer).error,
  });
}

function checkArguments(file: string | undefined, { topic, timeZone, output }: InitOptions): string {
  const target = file ?? topic;
  if (target === undefined || (file !== undefined && topic !== undefined)) {
    throw new PipelineError('init reads one sample: give a file, as in daymark init events.jsonl, or --topic NAME');
  }
  const zoneFault = timeZone === undefined ? undefined : checkTimeZone(timeZone).error;
  if (zoneFault !== undefined) throw new PipelineError(`--time-zone: ${zoneFault}`);
  if (output !== undefined && existsSync(output))
    throw new PipelineError('it exists already; remove it, or choose another --output', { file: output });
  return target;
}

function deliver(text: string, output: string | undefined): void {
  process.stdout.write(text);
  if (output === undefined) return;
  try {
    writeFileSync(output, text, { flag: 'wx' });
  } catch (error) {
    throw new PipelineError(`cannot write the pipeline: ${explainFileError(error)}`, { file: output });
  }
  process.stderr.write(`\nWrote ${output}. Next: daymark explain ${output}, then daymark run ${output}\n`);
}

export async function initCommand(
  file: string | undefined,
  options: InitOptions,
  flags: SettingFlags,
): Promise<number> {
  const target = checkArguments(file, options);
  const settings = loadSettings({ flags });
  const context = {
    registry: settings.registry,
    log: createLogger(settings.log),
    signal: new AbortController().signal,
  };
  const sample = await (file === undefined
    ? readTopicSample(target, settings, context)
    : readFileSample(file, context));
  const { recordCount, unreadableCount, format } = sample;
  if (recordCount === 0 || sample.fields.length === 0) {
    throw new PipelineError(
      unreadableCount > 0 ? 'none of its records is a JSON object' : 'it holds no records to learn from',
      { file: target },
    );
  }
  if (unreadableCount > 0)
    process.stderr.write(`warning: ${counted(unreadableCount, 'record')} of the sample could not be read\n`);

  const guessed = await guessColumns(sample, options.dateOrder);
  const candidates = eventTimeCandidates(guessed, options.eventTime);
  const hasOnlyDates = candidates.every(({ type }) => type === 'DATE');
  const wallClock = guessed.find(
    (column) =>
      column.spelling &&
      (column.type !== 'DATE' || (hasOnlyDates && candidates.includes(column))) &&
      firstReading(column, column.spelling).reading.isWallClock,
  );
  const timeZone = timeZoneOf(options.timeZone ?? (wallClock === undefined ? 'UTC' : await askForZone(wallClock)));
  const eventTime = guessEventTime(candidates, timeZone);
  const columns = guessed.map((column) =>
    column === eventTime?.column && column.type === 'DATE' ? { ...column, type: 'TIMESTAMP_LTZ(3)' } : column,
  );
  const stem = file === undefined ? target : basename(file).replace(/(\.\w+)?(\.gz)?$/, '');
  const name = `${
    stem
      .replace(/[^\w.-]+/g, '-')
      .replace(/^-|-$/g, '')
      .slice(0, 100) || 'events'
  }-daily`;
  const source = { connector: file === undefined ? ('kafka' as const) : ('file' as const), target, format };
  const changes = sample.changes && { key: guessKey(sample.changes, columns) };
  deliver(
    pipelineText({
      name,
      source,
      recordCount,
      timeZone,
      readsWallClocks: wallClock !== undefined,
      columns,
      eventTime,
      changes,
    }),
    options.output,
  );
  return exitCodes.done;
}
