// Decodes a block of JSON records into vectors. It takes objects whose wanted fields are strings, booleans, numbers and
// timestamps in their usual spellings, and leaves every other record to the general decoder.

import type { Row, Value } from '../../../expressions/value.js';
import { CodedVector, NumberVector, type Dictionary, type Vector } from '../../../expressions/vector.js';
import { blockSize } from '../../../support/block-limits.js';
import type { BlockDecoder } from '../../format.js';
import type { RecordSpans } from '../../record.js';
import type { IndexedColumn } from '../../rows/column.js';
import { quickTimeReaderOf, type QuickTimeReader } from '../quick-time.js';
import { scalingOf, type Scaling } from '../scaling.js';
import { Kind, longestName, mostFields } from './field-kinds.js';
import { createScanner, type Scanner } from './scanner.js';

interface FieldRule extends Partial<Scaling> {
  readonly kind: Kind;
}

interface TimeColumn {
  readonly index: number;
  readonly vector: NumberVector;
  /** Where each text ends, or 0 where the scanner has read a number. The vector has where it starts. */
  readonly textEnds: Int32Array;
  readonly readText: QuickTimeReader;
  readonly isWallClock: Uint8Array;
}

const booleans: Dictionary = { generation: 0, decode: (code) => code === 1 };

function readingOf(column: IndexedColumn, isRead: boolean): FieldRule | undefined {
  const { kind } = column.type;
  const scaling = scalingOf(column);
  if (kind === 'timestamp' || kind === 'timestamp-ltz') return { kind: scaling ? Kind.Epoch : Kind.Span, ...scaling };
  if (kind === 'string') return { kind: isRead ? Kind.Coded : Kind.Unread };
  if (kind === 'boolean') return { kind: Kind.Boolean };
  if (kind === 'double') return { kind: Kind.Double };
  return scaling && { kind: Kind.Scaled, ...scaling };
}

/** Makes each code's string when it is first asked for. */
class Strings implements Dictionary {
  generation = 0;
  private strings: (string | undefined)[] = [];

  constructor(
    private readonly scanner: Scanner,
    private readonly memory: Buffer,
  ) {}

  decode(code: number): Value {
    while (this.strings.length <= code) this.strings.push(undefined);
    return (this.strings[code] ??= this.read(code));
  }

  makeRoom(): void {
    if (this.scanner.makeRoom() === 0) return;
    this.generation++;
    this.strings = [];
  }

  private read(code: number): string {
    const source = this.memory.toString('utf8', this.scanner.textStart(code), this.scanner.textEnd(code));
    return source.includes('\\') ? (JSON.parse(`"${source}"`) as string) : source;
  }
}

class JsonBlockDecoder implements BlockDecoder {
  readonly spans: RecordSpans;
  readonly isPlain: Uint8Array;
  readonly vectors: Vector[] = [];
  readonly isWallClock: Uint8Array[] = [];
  private readonly memory: Buffer;
  private readonly view: DataView;
  private readonly input: number;
  private readonly strings: Strings;
  private readonly timeColumns: TimeColumn[] = [];
  /** Where the readers of timestamps put what they read. */
  private readonly row: Row;
  private readonly rowIsWallClock: Uint8Array;

  constructor(
    private readonly scanner: Scanner,
    width: number,
  ) {
    const { buffer } = scanner.memory;
    this.memory = Buffer.from(buffer);
    this.view = new DataView(buffer);
    this.input = scanner.input.value;
    this.spans = {
      valueStarts: new Int32Array(buffer, scanner.valueStarts.value, blockSize),
      valueEnds: new Int32Array(buffer, scanner.valueEnds.value, blockSize),
    };
    this.isPlain = new Uint8Array(buffer, scanner.isPlain.value, blockSize);
    this.strings = new Strings(scanner, this.memory);
    this.row = Array.from({ length: width }, () => null);
    this.rowIsWallClock = new Uint8Array(width);
  }

  addColumn(column: IndexedColumn, field: number, { kind, scale = 0, lowest = 0, highest = 0 }: FieldRule): void {
    const { scanner, memory, input } = this;
    const { index } = column;
    scanner.addField(input, memory.write(column.path[0], input), kind, scale, lowest, highest);
    const numbers = new Float64Array(memory.buffer, scanner.valuesOf(field), blockSize);
    if (kind === Kind.Coded || kind === Kind.Boolean) {
      this.vectors[index] = new CodedVector(numbers, kind === Kind.Coded ? this.strings : booleans);
      return;
    }
    const vector = (this.vectors[index] = new NumberVector(numbers));
    const readText = quickTimeReaderOf(column, this.rowIsWallClock);
    if (readText === undefined) return;
    const isWallClock = (this.isWallClock[index] = new Uint8Array(blockSize));
    const textEnds = new Int32Array(memory.buffer, scanner.endsOf(field), blockSize);
    this.timeColumns.push({ index, vector, textEnds, readText, isWallClock });
  }

  read(bytes: Buffer, count: number): void {
    const origin = this.spans.valueStarts[0];
    const length = bytes.copy(this.memory, this.input, origin, this.spans.valueEnds[count - 1]);
    this.strings.makeRoom();
    this.scanner.readBlock(count, origin, length);
    for (const column of this.timeColumns) this.readTimes(column, count);
  }

  private readTimes({ index, vector, textEnds, readText, isWallClock }: TimeColumn, count: number): void {
    const { isPlain, memory, view, row } = this;
    isWallClock.fill(0);
    for (let record = 0; record < count; record++) {
      const start = vector.numbers[record];
      if (textEnds[record] === 0 || isPlain[record] === 0 || Number.isNaN(start)) continue;
      const isRead = readText(memory, view, start | 0, textEnds[record], row) && vector.set(record, row[index]);
      if (isRead) isWallClock[record] = this.rowIsWallClock[index];
      else isPlain[record] = 0;
    }
  }
}

/** Undefined unless it can read every column. Strings outside `read` are checked, but their vectors only tell NULLs. */
export function createBlockDecoder(
  columns: readonly IndexedColumn[],
  read: ReadonlySet<number>,
): BlockDecoder | undefined {
  const names = new Set(columns.flatMap(({ path }) => (path.length === 1 ? path : [])));
  const fits = (name: string): boolean => Buffer.byteLength(name) <= longestName && !/\p{Surrogate}/u.test(name);
  if (names.size < columns.length || names.size > mostFields || ![...names].every(fits)) return undefined;
  const readings = columns.flatMap((column) => readingOf(column, read.has(column.index)) ?? []);
  const scanner = readings.length === columns.length ? createScanner() : undefined;
  if (scanner === undefined) return undefined;
  const decoder = new JsonBlockDecoder(scanner, Math.max(-1, ...columns.map(({ index }) => index)) + 1);
  columns.forEach((column, field) => decoder.addColumn(column, field, readings[field]));
  return decoder;
}
