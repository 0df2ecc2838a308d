import { largestRecord } from '../../formats/limits.js';
import { take, type Chunks } from './chunks.js';
import { LineCursor, type RecordEndFinder } from './line-cursor.js';

/** `byte` counts the text after it is unpacked and turned into UTF-8. It is stored, so the names never change. */
export type FilePosition = { readonly byte: number; readonly line: number };

const longLine = 4096;

/** Cuts a file's text into cursors over whole records. It holds at most one record of the largest size. */
export class LineReader {
  ended = false;
  private byte = 0;
  private line = 1;
  private unread: Buffer = Buffer.alloc(0);

  constructor(private readonly chunks: Chunks) {}

  get position(): FilePosition {
    return { byte: this.byte, line: this.line };
  }

  /** At least the next `count` bytes, if there are so many, without moving on. */
  async peek(count: number): Promise<Buffer> {
    this.unread = await take(this.chunks, count, this.unread);
    return this.unread;
  }

  /** Reads up to a position, since gzip and other encodings cannot be entered in the middle. */
  async skipTo({ byte, line }: FilePosition): Promise<void> {
    while (this.byte < byte) {
      const bytes = await this.peek(1);
      if (bytes.length === 0) throw new Error(`it is now shorter than the ${line - 1} lines that were already read`);
      this.advance(Math.min(bytes.length, byte - this.byte));
    }
    this.line = line;
  }

  async read(findRecordEnd?: RecordEndFinder): Promise<LineCursor> {
    // Doubling keeps the search through a long line linear.
    const held = this.unread.length;
    const wanted = held < longLine ? held + 1 : Math.min(held * 2, largestRecord + 2);
    const bytes = await this.peek(wanted);
    const isLast = bytes.length < wanted;
    const records = new LineCursor(bytes, this.line, isLast, findRecordEnd);
    this.advance(records.length);
    this.line = records.nextLine;
    this.ended = isLast;
    if (records.isCutOff) await this.skipToLineEnd();
    return records;
  }

  async close(): Promise<void> {
    await this.chunks.return();
  }

  private async skipToLineEnd(): Promise<void> {
    for (let bytes = await this.peek(1); bytes.length > 0; bytes = await this.peek(1)) {
      const ends = [bytes.indexOf('\n'), bytes.indexOf('\r')].filter((index) => index >= 0);
      this.advance(Math.min(bytes.length, ...ends));
      if (ends.length > 0) return;
    }
  }

  private advance(count: number): void {
    this.byte += count;
    this.unread = this.unread.subarray(count);
  }
}
