// Source text that reads the usual spellings of values, for compiler.ts. Each piece starts with `position` at `start`,
// and either moves it past the value or runs `break plain`. That leaves the value to the general reader in values.ts,
// which alone decides what is an error.
//
// Bytes are tested four at a time. A test sets the top bit of each byte that it looks for in a little-endian word. A
// carry can mark bytes after the first true one too, so only the first mark counts.

import type { IndexedColumn } from '../rows/column.js';
import type { Member } from './member.js';
import { largestExactPower, scalingOf, type Scaling } from './scaling.js';
import type { JsonKind } from './scanner.js';

const giveUp = 'break plain;';

const markNonDigits = '((word - 0x30303030) | (word + 0x46464646))';
/** Quotes, backslashes, control characters and bytes beyond ASCII. */
const markStringStops =
  '(((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101) | (word - 0x20202020) | word)';

/** Passes over whole words up to the first that has a mark, which is left in `word`. */
function wordsUntil(mark: string, eachWord = ''): string {
  return `
    for (;;) {
      word = view.getInt32(position, true);
      marks = ${mark} & 0x80808080;
      if (marks !== 0) break;
      ${eachWord}
      if ((position += 4) >= end) break plain;
    }`;
}

const bytesBeforeMark = '((31 - Math.clz32(marks & ((0 - marks) | 0))) >> 3)';

const skipString = `
  if (view.getUint8(position++) !== 0x22) break plain;
  ${wordsUntil(markStringStops)}
  position += ${bytesBeforeMark};
  if (view.getUint8(position++) !== 0x22) break plain;`;

/** Both ways over a run of digits leave the byte after it in `byte`. */
const skipDigits = `
  ${wordsUntil(markNonDigits)}
  position += ${bytesBeforeMark};
  byte = view.getUint8(position);`;

/** Beyond 2^53, `digits` is only known to be beyond it. */
const addDigits = `
  ${wordsUntil(
    markNonDigits,
    `word &= 0x0f0f0f0f;
     word = (Math.imul(word, 10) + (word >> 8)) & 0x00ff00ff;
     digits = digits * 10000 + ((word & 0xff) * 100 + (word >> 16));`,
  )}
  for (; (byte = word & 0xff) >= 0x30 && byte <= 0x39; word >>= 8, position++) digits = digits * 10 + (byte - 0x30);`;

/** A number with no exponent. With `addDigits`, its size is `digits / 10^fractionLength`. */
function number(overDigits: string, isQuoted: boolean): string {
  return `
    ${isQuoted ? 'if (view.getUint8(position++) !== 0x22) break plain;' : ''}
    let lead = view.getUint8(position);
    const isNegative = lead === 0x2d;
    if (isNegative) lead = view.getUint8(++position);
    const first = position;
    digits = 0;
    ${overDigits}
    if (position === first || (lead === 0x30 && position > first + 1)) break plain;
    let fractionLength = 0;
    if (byte === 0x2e) {
      const fractionStart = ++position;
      ${overDigits}
      if ((fractionLength = position - fractionStart) === 0) break plain;
    }
    ${isQuoted ? 'if (byte !== 0x22) break plain; position++;' : 'if ((byte | 0x20) === 0x65) break plain;'}`;
}

function scaled(index: number, isQuoted: boolean, { scale, lowest, highest }: Scaling): string {
  return `
    ${number(addDigits, isQuoted)}
    if (fractionLength > ${scale}) break plain;
    ${scale === 0 ? '' : `digits *= powersOfTen[${scale} - fractionLength];`}
    if (isNegative) digits = 0 - digits;
    if (digits < ${lowest} || digits > ${highest}) break plain;
    row[${index}] = digits;`;
}

/** Both operands of the division are exact, so the quotient is the double nearest to the text. */
function double(index: number, isQuoted: boolean): string {
  return `
    ${number(addDigits, isQuoted)}
    if (digits > ${Number.MAX_SAFE_INTEGER} || fractionLength > ${largestExactPower}) break plain;
    row[${index}] = (isNegative ? -digits : digits) / powersOfTen[fractionLength];`;
}

function boolean(store: string): string {
  return `
    word = view.getInt32(position, true);
    if (word === 0x65757274 /* true */) position += 4;
    else if (word === 0x736c6166 /* fals */ && view.getUint8(position + 4) === 0x65) position += 5;
    else break plain;
    ${store}`;
}

function timestamp(column: IndexedColumn, isQuoted: boolean, timeReader: string): string {
  if (isQuoted) return `${skipString} if (!${timeReader}(bytes, view, start + 1, position - 1, row)) break plain;`;
  const scaling = scalingOf(column);
  if (scaling !== undefined) return `${scaled(column.index, false, scaling)} isWallClock[${column.index}] = 0;`;
  return `${number(skipDigits, false)} if (!${timeReader}(bytes, view, start, position, row)) break plain;`;
}

function columnSource(column: IndexedColumn, isQuoted: boolean, timeReader: string): string {
  const { type, index } = column;
  switch (type.kind) {
    case 'string':
      return `${skipString} row[${index}] = cachedString(bytes, view, start + 1, position - 1);`;
    case 'boolean':
      return boolean(`row[${index}] = word === 0x65757274;`);
    case 'double':
      return double(index, isQuoted);
    case 'timestamp':
    case 'timestamp-ltz':
      return timestamp(column, isQuoted, timeReader);
    default: {
      const scaling = scalingOf(column);
      return scaling === undefined ? giveUp : scaled(index, isQuoted, scaling);
    }
  }
}

const skippers: Record<JsonKind, string> = {
  string: skipString,
  number: number(skipDigits, false),
  boolean: boolean(''),
  null: 'if (view.getInt32(position, true) !== 0x6c6c756e /* null */) break plain; position += 4;',
  object: giveUp,
  array: giveUp,
};

/** For a member whose value was last of `kind`. `timeReader` names the variable that holds its QuickTimeReader. */
export function plainValueSource({ columns, innerColumns }: Member, kind: JsonKind, timeReader: string): string {
  if (innerColumns.length > 0 || columns.length > 1) return giveUp;
  if (columns.length === 0) return skippers[kind];
  return columns[0].isOrdinary ? columnSource(columns[0].column, kind === 'string', timeReader) : giveUp;
}
