import type { Row } from '../../expressions/value.js';
import { columnPatternOf } from '../../plan/column-patterns.js';
import { millisOf, timestampOf } from '../../time/instant.js';
import { readEpochBytes, readTimestampBytes, TimeReading } from '../../time/parse.js';
import type { TimePattern } from '../../time/pattern.js';
import { powersOfTen } from '../../time/timestamps.js';
import { timeZoneOf } from '../../time/zones.js';
import type { IndexedColumn } from '../rows/column.js';

/** Reads a timestamp's text into the row. False, with nothing read, leaves it to the general reader. */
export type QuickTimeReader = (bytes: Buffer, view: DataView, start: number, end: number, row: Row) => boolean;

const isoShape = Buffer.from('0000-00-00?00:00:00');
const secondsOffset = 17;
const longestRemembered = 40;
const isoLikePattern = /^yyyy-MM-dd(?: |'T')HH:mm:ss(?:\.S+)?(?:X+|x+|Z|'Z')?$/;

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

/** The last time parsed. The next is nearly always in the same minute, and then only its seconds need reading. */
class LastMinute {
  private readonly text = new Uint8Array(longestRemembered);
  private length = -1;
  private head = NaN;
  private tail = NaN;
  private fractionLength = 0;
  private minuteStart = NaN;
  private isWallClock = false;

  constructor(private readonly keepsNanos: boolean) {}

  remember(bytes: Buffer, view: DataView, start: number, end: number, reading: TimeReading): void {
    if (end - start < isoShape.length || end - start > longestRemembered) return;
    for (let i = 0; i < isoShape.length; i++) {
      const byte = bytes[start + i];
      if (isoShape[i] === 0x30 ? !isDigit(byte) : isoShape[i] !== 0x3f /* ? */ && isoShape[i] !== byte) return;
    }
    const point = start + isoShape.length;
    const hasFraction = point < end && bytes[point] === 0x2e; /* . */
    let fractionLength = 0;
    while (hasFraction && point + fractionLength + 1 < end && isDigit(bytes[point + fractionLength + 1]))
      fractionLength++;
    // 24:00 has no seconds but 00, and a comma would start a fraction that is not read here.
    const isEndOfDay = bytes[start + 11] === 0x32 && bytes[start + 12] === 0x34;
    if (isEndOfDay || fractionLength > 9 || (point < end && bytes[point] === 0x2c)) return;

    for (let i = 0; i < end - start; i++) this.text[i] = bytes[start + i];
    this.length = end - start;
    this.head = view.getFloat64(start, true);
    this.tail = view.getFloat64(start + 8, true);
    this.fractionLength = fractionLength;
    this.minuteStart = Math.floor((millisOf(reading.value) + reading.offset) / 60_000) * 60_000 - reading.offset;
    this.isWallClock = reading.isWallClock;
  }

  read(view: DataView, start: number, end: number, index: number, row: Row, isWallClock: Uint8Array): boolean {
    const { length, fractionLength, text } = this;
    if (end - start !== length) return false;
    if (view.getFloat64(start, true) !== this.head || view.getFloat64(start + 8, true) !== this.tail) return false;
    const tens = view.getUint8(start + secondsOffset);
    const ones = view.getUint8(start + secondsOffset + 1);
    if (view.getUint8(start + secondsOffset - 1) !== 0x3a /* : */) return false;
    if (tens < 0x30 || tens > 0x35 || !isDigit(ones)) return false;

    let offset = isoShape.length;
    let nanos = 0;
    if (fractionLength > 0) {
      if (view.getUint8(start + offset++) !== 0x2e /* . */) return false;
      for (const stop = offset + fractionLength; offset < stop; offset++) {
        const byte = view.getUint8(start + offset);
        if (!isDigit(byte)) return false;
        nanos = nanos * 10 + (byte - 0x30);
      }
      nanos *= powersOfTen[9 - fractionLength];
    }
    for (; offset < length; offset++) if (view.getUint8(start + offset) !== text[offset]) return false;

    const millisOfSecond = (nanos / 1_000_000) | 0;
    const millis = this.minuteStart + ((tens - 0x30) * 10 + (ones - 0x30)) * 1000 + millisOfSecond;
    row[index] = this.keepsNanos ? timestampOf(millis, nanos - millisOfSecond * 1_000_000) : millis;
    isWallClock[index] = this.isWallClock ? 1 : 0;
    return true;
  }
}

/** Undefined unless the column is a timestamp. */
export function quickTimeReaderOf(column: IndexedColumn, isWallClock: Uint8Array): QuickTimeReader | undefined {
  const { type, index, pattern, homeZone, epoch = 'millis' } = column;
  if (type.kind !== 'timestamp' && type.kind !== 'timestamp-ltz') return undefined;
  const reading = new TimeReading();
  const lastMinute = new LastMinute(type.precision > 3);
  const readText: TimePattern['readBytes'] = columnPatternOf(column)?.readBytes ?? readTimestampBytes;
  const home = homeZone === undefined ? undefined : timeZoneOf(homeZone);
  const remembers = pattern === undefined || isoLikePattern.test(pattern);
  return (bytes, view, start, end, row) => {
    if (lastMinute.read(view, start, end, index, row, isWallClock)) return true;
    if (end === start || bytes[start] === 0x20 || bytes[end - 1] === 0x20) return false;
    const isText = pattern !== undefined || (end - start > 4 && bytes[start + 4] === 0x2d); /* - */
    const outcome = isText
      ? readText(bytes, start, end, reading, home)
      : readEpochBytes(bytes, start, end, epoch, reading);
    // Where each record names its zone, only the row reader can tell what an abbreviation means.
    if (outcome !== 'read' || (home === undefined && reading.abbreviation !== undefined)) return false;
    if (isText && remembers) lastMinute.remember(bytes, view, start, end, reading);
    row[index] = reading.value;
    isWallClock[index] = reading.isWallClock ? 1 : 0;
    return true;
  };
}
