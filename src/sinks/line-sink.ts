import type { Field } from '../expressions/data-type.js';
import type { Row } from '../expressions/value.js';
import { changeEventOf } from '../formats/changes/formats.js';
import type { Encoder } from '../formats/format.js';
import { createEncoder } from '../formats/formats.js';
import type { RowShape, SinkPlan } from '../plan/nodes/sink-plan.js';
import { hasChangeFormat } from '../plan/nodes/source-plan.js';
import { ByteWriter } from '../support/byte-writer.js';
import { timeZoneOf } from '../time/zones.js';
import { setAsideColumns, setAsideRow } from './set-aside-row.js';
import type { OpenSink, RefusedRow, RowWriter, SetAsideRecord, SinkContext } from './sink.js';

const lineFeed = 0x0a;

interface LineEncoders {
  readonly byQuery: ReadonlyMap<string, Encoder>;
  readonly setAside: Encoder;
  /** Then they take change events. */
  readonly holdsChanges: boolean;
}

interface LineOutput {
  write(bytes: Buffer): Promise<void>;
  finish?(): Promise<void>;
  close(): Promise<void>;
}

export async function createLineEncoders(sink: SinkPlan, context: SinkContext): Promise<LineEncoders> {
  const { name, options } = sink.format ?? { name: 'json', options: {} };
  const timeZone = timeZoneOf(sink.timeZone);
  const encoderOf = (columns: readonly Field[], overrides = {}): Promise<Encoder> =>
    createEncoder({ name, options: { ...options, ...overrides } }, { columns, timeZone }, context);
  const byQuery = new Map<string, Encoder>();
  for (const { query, columns } of context.shapes) byQuery.set(query, await encoderOf(columns));
  return {
    byQuery,
    setAside: await encoderOf(setAsideColumns, { omitNulls: true }),
    holdsChanges: hasChangeFormat(sink),
  };
}

/** A sink that writes a line for each row. */
export class LineSink implements OpenSink {
  private readonly lines = new ByteWriter(1 << 16);
  private readonly prefix: Buffer;

  constructor(
    private readonly encoders: LineEncoders,
    private readonly output: LineOutput,
    prefix = '',
  ) {
    this.prefix = Buffer.from(prefix);
  }

  get bufferedBytes(): number {
    return this.lines.length;
  }

  writer({ query }: RowShape): RowWriter {
    const encode = this.encoders.byQuery.get(query);
    if (encode === undefined) throw new Error(`the sink was not opened for query ${query}`);
    if (this.encoders.holdsChanges) {
      return {
        write: (row, { before = null }) => this.append(encode, changeEventOf(before, row)),
        withdraw: (row) => this.append(encode, changeEventOf(row, null)),
      };
    }
    return {
      write: (row) => this.append(encode, row),
      // A line cannot be taken back. The row was a running one, or the plan has warned of this.
      withdraw: () => undefined,
    };
  }

  setAside(record: SetAsideRecord): void {
    const row = setAsideRow(record);
    this.append(this.encoders.setAside, this.encoders.holdsChanges ? changeEventOf(null, row) : row);
  }

  async flush(): Promise<RefusedRow[]> {
    if (this.lines.length > 0) await this.output.write(this.lines.take());
    return [];
  }

  discard(): void {
    this.lines.length = 0;
  }

  async finish(): Promise<void> {
    await this.output.finish?.();
  }

  close(): Promise<void> {
    return this.output.close();
  }

  private append(encode: Encoder, row: Row): void {
    const { lines } = this;
    const lineStart = lines.length;
    try {
      lines.bytes(this.prefix);
      encode(row, lines);
      lines.byte(lineFeed);
    } catch (error) {
      lines.length = lineStart;
      throw error;
    }
  }
}
