import type { OptionSpecs, Options, OptionsOf } from '../../plan/nodes/options.js';
import { PipelineError, quote } from '../../support/errors.js';
import type { SinkFormat, SourceFormat } from '../format.js';
import { timestampsOption } from '../text/value-spelling.js';

const commonOptions = {
  delimiter: {
    type: 'string',
    help: 'The character between fields, or "tab". By default a comma; when a file is read, whichever it uses.',
  },
  quote: { type: 'string', default: '"', help: 'The character around a field that holds a delimiter, or "" for none.' },
  header: { type: 'boolean', help: 'Whether a file has a line that names its columns. In YAML the default is true.' },
  nullText: { type: 'string', help: 'The text that stands for NULL. An empty field is NULL too, except as a STRING.' },
  decimalSeparator: {
    type: 'choice',
    choices: ['.', ','],
    help: 'By default a point; when reading, a comma too where a number can mean nothing else.',
  },
} as const satisfies OptionSpecs;

const writingOptions = {
  ...commonOptions,
  timestamps: timestampsOption,
  escapeFormulas: {
    type: 'boolean',
    default: true,
    help: 'Whether to put an apostrophe before text that a spreadsheet would run as a formula.',
  },
} as const satisfies OptionSpecs;

export type CsvOptions = Partial<OptionsOf<typeof commonOptions>>;
export type CsvWritingOptions = Partial<OptionsOf<typeof writingOptions>>;

/** The `delimiter` option as a character. A tab is hard to type, so it has two other spellings. */
export function delimiterOf({ delimiter }: CsvOptions): string | undefined {
  return delimiter === 'tab' || delimiter === '\\t' ? '\t' : delimiter;
}

function check(options: Options): { option: string; message: string }[] {
  const delimiter = delimiterOf(options) ?? ',';
  const { quote: mark = '"' } = options as CsvOptions;
  const findings = [];
  if (!/^[^\r\n]$/u.test(delimiter)) {
    findings.push({ option: 'delimiter', message: `delimiter must be one character, or tab, not ${quote(delimiter)}` });
  }
  if (!/^[!-~]?$/.test(mark) || mark === delimiter) {
    const message = `quote must be one ASCII character other than the delimiter, or empty, not ${quote(mark)}`;
    findings.push({ option: 'quote', message });
  }
  return findings;
}

const noHeaderInTopics = 'header applies to files; each record of a topic holds one row, in the order of the columns';

export const csvSourceFormat: SourceFormat = {
  name: 'csv',
  summary: 'One row of delimited text to a record. In a file, a quoted field may span lines.',
  options: commonOptions,
  check,
  // The file source reads a file's layout first, and brings a decoder of its own.
  async createDecoder(source, partition) {
    const options: CsvOptions = source.format?.options ?? {};
    if (options.header && partition.kind === 'topic') throw new PipelineError(noHeaderInTopics, source.place);
    const { CsvDecoder, positionalLayout } = await import('./decoder.js');
    return new CsvDecoder(source, positionalLayout(source, delimiterOf(options) ?? ','));
  },
};

export const csvSinkFormat: SinkFormat = {
  name: 'csv',
  summary: 'One row of delimited text to a record or a line.',
  options: writingOptions,
  check,
  async createEncoder(options: CsvWritingOptions, target) {
    if (options.header && target.topic !== undefined) throw new PipelineError(noHeaderInTopics);
    return (await import('./encoder.js')).createCsvEncoder(target, options);
  },
};
