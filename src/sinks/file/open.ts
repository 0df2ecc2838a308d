import { constants, existsSync, statSync } from 'node:fs';
import { access } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { SinkPlan } from '../../plan/nodes/sink-plan.js';
import { FatalError, PipelineError, quote } from '../../support/errors.js';
import { explainFileError } from '../../support/file-errors.js';
import { createLineEncoders, LineSink } from '../line-sink.js';
import { setAsideColumns } from '../set-aside-row.js';
import type { OpenSink, SinkContext } from '../sink.js';
import { openDestination } from './destination.js';
import { nearestExisting } from './draft.js';
import type { FileSinkOptions } from './options.js';

export async function openFileSink(given: SinkPlan, context: SinkContext): Promise<OpenSink> {
  const path = fileOf(given);
  const sink = withDelimiterFor(path, given);
  const encoders = await createLineEncoders(sink, context);
  const header = await headerOf(sink, context);
  const fail = (error: unknown): never => cannotWrite(sink, path, error);
  const destination = await openDestination(path, context).catch(fail);
  const { file } = destination;
  const stats = await file.stat();
  if (context.ending === 'with-pipe' && destination.publish !== undefined) {
    context.log.info(`${path} is replaced when the pipe ends; to read it as it grows, remove it before the run`);
  }

  const write = async (bytes: Buffer): Promise<void> => {
    // Gzip members may follow each other, so the file is whole after every flush.
    const stored = path.endsWith('.gz') ? await promisify(gzip)(bytes) : bytes;
    for (let written = 0; written < stored.length;) {
      written += (await file.write(stored, written).catch(fail)).bytesWritten;
    }
    // A run that can resume commits its position next, and would not write these rows again after a power cut.
    if (stats.isFile() && context.kafka !== undefined) await file.datasync().catch(fail);
  };
  if (!context.resumes || stats.size === 0) await write(Buffer.from(header));
  return new LineSink(encoders, {
    write,
    finish: async () => destination.publish?.().catch(fail),
    close: () => destination.close(),
  });
}

export async function inspectFileSink(sink: SinkPlan): Promise<string> {
  const path = fileOf(sink);
  const existing = nearestExisting(path);
  // With the slash, a file that stands where a folder must be is an error.
  await access(existing === path ? path : `${existing}/`, constants.W_OK).catch((error: unknown) =>
    cannotWrite(sink, path, error),
  );
  return existing === path ? `${path} exists and can be written` : `${path} will be created`;
}

/** Flink's file sink takes a folder, so a script that names one gets a file in it. */
function fileOf(sink: SinkPlan): string {
  const { path } = sink.connector.options as FileSinkOptions;
  const isFolder = existsSync(path) && statSync(path).isDirectory();
  return isFolder ? join(path, sink.format?.name === 'csv' ? 'part-0.csv' : 'part-0.jsonl') : path;
}

function withDelimiterFor(path: string, sink: SinkPlan): SinkPlan {
  const { format } = sink;
  if (format?.name !== 'csv' || format.options.delimiter !== undefined || !/\.tsv(\.gz)?$/i.test(path)) return sink;
  return { ...sink, format: { ...format, options: { ...format.options, delimiter: '\t' } } };
}

/** What the file starts with: for CSV, the line that names the columns. */
async function headerOf({ name, format, place }: SinkPlan, { shapes, takesSetAside }: SinkContext): Promise<string> {
  if (format?.name !== 'csv' || format.options.header === false) return '';
  const { csvHeaderOf } = await import('../../formats/csv/encoder.js');
  const tables = [...shapes.map(({ columns }) => columns), ...(takesSetAside ? [setAsideColumns] : [])];
  const [header, other] = new Set(tables.map((columns) => csvHeaderOf(columns, format.options)));
  if (other === undefined) return header === undefined ? '' : `${header}\n`;
  const conflict = `it is given both ${quote(header)} and ${quote(other)}`;
  throw new PipelineError(`sink ${name} is a CSV file with one header, but ${conflict}; give each its own sink`, place);
}

function cannotWrite(sink: SinkPlan, path: string, error: unknown): never {
  throw new FatalError(`sink ${sink.name} cannot write ${path}: ${explainFileError(error)}`);
}
