// Reads records through the real row reader, and shows each row as the JSON that a sink in UTC would write.
import type { Field } from '../../src/expressions/data-type.js';
import type { Row } from '../../src/expressions/value.js';
import type { Decoder, Encoder, FormatContext } from '../../src/formats/format.js';
import { createJsonEncoder } from '../../src/formats/json/encoder.js';
import { RecordList, type PlainRecord } from '../../src/formats/record-list.js';
import { createRowReader } from '../../src/formats/rows/row-reader.js';
import type { SourceColumn, SourcePlan } from '../../src/plan/nodes/source-plan.js';
import { parseTypeText } from '../../src/sql/expression-text.js';
import { ByteWriter } from '../../src/support/byte-writer.js';
import { BadValueError } from '../../src/support/errors.js';
import { silentLogger } from '../../src/support/logger.js';
import { utc } from '../../src/time/zones.js';

const place = { file: 'test.yaml' };

export type Columns = Record<string, string | { type: string; path?: string; [key: string]: unknown }>;

export function columnsOf(columns: Columns): SourceColumn[] {
  return Object.entries(columns).map(([name, given]) => {
    const { type, path, ...rest } = typeof given === 'string' ? { type: given, path: undefined } : given;
    const from = 'metadata' in rest ? 'metadata' : 'field';
    return {
      name,
      place,
      from,
      type: parseTypeText(type, place),
      path: path?.split('.') ?? [name],
      ...rest,
    } as SourceColumn;
  });
}

export function sourceOf(columns: Columns | Field[], settings: Partial<SourcePlan> = {}): SourcePlan {
  return {
    name: 'events',
    place,
    connector: { name: 'kafka', options: {} },
    timeZone: { id: 'UTC' },
    onError: { action: 'fail' },
    columns: Array.isArray(columns)
      ? columns.map((field) => ({ ...field, place, from: 'field', path: [field.name] }))
      : columnsOf(columns),
    ...settings,
  };
}

export function contextOf(settings: Partial<FormatContext> = {}) {
  const warnings: string[] = [];
  const log = { ...silentLogger, warn: (message: string) => void warnings.push(message) };
  return { log, signal: new AbortController().signal, ...settings, warnings };
}

export function encoded(encode: Encoder, row: Row): Buffer {
  const output = new ByteWriter(1);
  encode(row, output);
  return output.take();
}

type Input = string | Buffer | PlainRecord;

export async function readerOf(source: SourcePlan, context = contextOf(), decoder?: Decoder) {
  const partition = { source: source.name, kind: 'topic', name: 'orders', partition: 2 } as const;
  const reader = await createRowReader(source, partition, context, decoder);
  const encode = createJsonEncoder({ columns: source.columns, timeZone: utc });
  // One row for every record, as in a run, so that a value left over from the last record would show.
  const reused: Row = source.columns.map(() => null);

  async function row(input: Input, newest = -Infinity): Promise<Row | undefined> {
    const records = new RecordList([typeof input === 'string' || Buffer.isBuffer(input) ? { value: input } : input]);
    records.next();
    for (;;) {
      const outcome = reader.read(records, reused, newest);
      if (typeof outcome === 'boolean') return outcome ? [...reused] : undefined;
      await outcome;
    }
  }

  /** The row as JSON, or `reason: message` for a bad record. */
  async function show(input: Input, newest?: number): Promise<string | undefined> {
    try {
      const values = await row(input, newest);
      return values && encoded(encode, values).toString();
    } catch (error) {
      if (error instanceof BadValueError) return `${error.reason}: ${error.message}`;
      throw error;
    }
  }

  return { row, show, end: () => reader.end(), warnings: context.warnings };
}

/** A row from the JSON that spells it. */
export async function rowOf(columns: Columns, json: string): Promise<Row> {
  return (await (await readerOf(sourceOf(columns))).row(json))!;
}

/** A column of every type, and a record that fills them with awkward values. */
export const everyType = {
  flag: 'BOOLEAN',
  small: 'SMALLINT',
  id: 'BIGINT',
  ratio: 'FLOAT',
  mean: 'DOUBLE',
  amount: 'DECIMAL(30, 2)',
  name: 'STRING',
  raw: 'BYTES',
  day: 'DATE',
  clock: 'TIME(3)',
  wall: 'TIMESTAMP(6)',
  at: 'TIMESTAMP_LTZ(9)',
  tags: 'ARRAY<STRING>',
  counts: 'MAP<STRING, BIGINT>',
  who: 'ROW<age INT, since TIMESTAMP_LTZ(3)>',
};

export const everyValue =
  '{"flag":false,"small":-32768,"id":-9223372036854775808,"ratio":0.1,"mean":1e-7,' +
  '"amount":-1234567890123456789012345678.90,"name":"Zoë \\"东门\\"\\n😀","raw":"AP8Q","day":"1969-12-31",' +
  '"clock":"23:59:59.999","wall":"2024-11-03T01:30:00.000001","at":"1969-12-31T23:59:59.999999999Z",' +
  '"tags":["a",""],"counts":{"x":9007199254740993},"who":{"age":0,"since":"2024-05-20T10:30:00Z"}}';
