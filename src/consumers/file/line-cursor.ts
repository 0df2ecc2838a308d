import { largestRecord } from '../../formats/limits.js';
import type { BlockCursor, RecordHeader, RecordSpans } from '../../formats/record.js';
import { blockBytes, blockSize } from '../../support/block-limits.js';

/**
 * For a format whose records can span lines: where the record that starts at `start`, on the line that ends at
 * `lineEnd`, ends. It is -1 if that depends on bytes that are not in `text` yet, which `isLast` rules out.
 */
export type RecordEndFinder = (text: string, start: number, lineEnd: number, isLast: boolean) => number;

const lineFeed = 0x0a;
const endOfFileMark = 0x1a;
const byteOrderMark = '\xef\xbb\xbf';

/** The records in a chunk of a file. A line ends with LF, CRLF or CR. */
export class LineCursor implements BlockCursor {
  readonly keyStart = -1;
  readonly keyEnd = -1;
  readonly timestamp = -1;
  valueStart = 0;
  valueEnd = 0;
  offset = 0;
  /** How many bytes belong to these records. The rest starts a record that the next chunk completes. */
  readonly length: number;
  readonly nextLine: number;
  /** Whether the last record is over the size limit and goes on past the chunk. */
  readonly isCutOff: boolean;
  /** The start, the end and the line of each record. */
  private readonly bounds: number[] = [];
  private index = 0;
  private blockIndex = 0;

  constructor(
    readonly bytes: Buffer,
    firstLine: number,
    isLast: boolean,
    findRecordEnd?: RecordEndFinder,
  ) {
    // A string's indexOf is a memchr with no call into C++, and several times faster than a Buffer's for short lines.
    const text = bytes.toString('latin1');
    const size = text.length;
    let start = 0;
    let line = firstLine;
    let nextFeed = -1;
    let nextReturn = -1;
    while (start < size) {
      if (nextFeed < start) nextFeed = indexOrEnd(text, '\n', start);
      if (nextReturn < start) nextReturn = indexOrEnd(text, '\r', start);
      const lineEnd = Math.min(nextFeed, nextReturn);
      // Joined files have a byte-order mark in the middle.
      const valueStart = bytes[start] === 0xef && text.startsWith(byteOrderMark, start) ? start + 3 : start;
      const end = findRecordEnd === undefined ? lineEnd : findRecordEnd(text, valueStart, lineEnd, isLast);
      // A CR at the very end may be half of a CRLF.
      if (!isLast && (end < 0 || end === size || (end === size - 1 && bytes[end] !== lineFeed))) break;
      const isBlank = end === valueStart || (end === valueStart + 1 && bytes[valueStart] === endOfFileMark);
      if (!isBlank) this.bounds.push(valueStart, Math.min(end, valueStart + largestRecord + 1), line);
      line += end === lineEnd ? 1 : text.slice(start, end).split(/\r\n?|\n/).length;
      start = bytes[end] !== lineFeed && bytes[end + 1] === lineFeed ? end + 2 : end + 1;
    }
    this.isCutOff = size - start > largestRecord + 1;
    // One byte over the limit is enough for the record to be refused as too large.
    if (this.isCutOff) this.bounds.push(start, start + largestRecord + 1, line);
    this.length = this.isCutOff ? start + largestRecord + 1 : Math.min(start, size);
    this.nextLine = line;
  }

  next(): boolean {
    const { bounds, index } = this;
    if (index === bounds.length) return false;
    this.valueStart = bounds[index];
    this.valueEnd = bounds[index + 1];
    this.offset = bounds[index + 2];
    this.index = index + 3;
    return true;
  }

  peekBlock({ valueStarts, valueEnds }: RecordSpans, least: number): number {
    const { bounds, index } = this;
    const most = Math.min((bounds.length - index) / 3, blockSize);
    let count = 0;
    for (let at = index; count < most && bounds[at + 1] - bounds[index] <= blockBytes; at += 3, count++) {
      valueStarts[count] = bounds[at];
      valueEnds[count] = bounds[at + 1];
    }
    this.blockIndex = index;
    return count < least ? 0 : count;
  }

  seek(record: number): void {
    this.index = this.blockIndex + 3 * record;
  }

  headers(): RecordHeader[] {
    return [];
  }
}

function indexOrEnd(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from);
  return index < 0 ? text.length : index;
}
