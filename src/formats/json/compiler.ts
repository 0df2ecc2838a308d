// Writes a function for the names that a stream's objects have been seen to have. It is several times quicker than a
// loop over a table, because names become constants and each value gets code for its own type alone. Only numbers enter
// the source text: a name as the words of its bytes, and a column as its index.
//
// The function tries its members in order and passes over those that are absent. The decoder calls it again while it
// makes progress, so any order is read. It may look up to `lookAhead` bytes past a record, but never accepts them.

import type { Row } from '../../expressions/value.js';
import { cachedString } from '../bytes/string-cache.js';
import type { CompiledMembers, Member } from './member.js';
import { plainValueSource } from './plain-values.js';
import { quickTimeReaderOf } from './quick-time.js';

export const lookAhead = 16;

/** The engine does not optimise a very long function. */
const membersPerFunction = 24;

/** What compiled code leaves to the decoder. Each takes a position and gives the next. */
export interface SlowSteps {
  readonly readValue: (member: Member, position: number, row: Row) => number;
  /** Takes a comma, or a closing brace, for which it gives the complement. */
  readonly readSeparator: (position: number) => number;
  readonly skipSpace: (position: number) => number;
}

/**
 * Compares eight bytes at a time, as doubles: equal doubles have equal bytes, except for 0 and -0, and no valid JSON
 * spells those. The last word overlaps the one before it.
 */
function spellingTest(spelling: Buffer): string {
  const width = spelling.length >= 8 ? 8 : spelling.length >= 4 ? 4 : 1;
  const tests = [`position + ${spelling.length} < end`];
  for (let next = 0; next < spelling.length; next += width) {
    const offset = Math.min(next, spelling.length - width);
    if (width === 8) tests.push(`view.getFloat64(position + ${offset}, true) === ${spelling.readDoubleLE(offset)}`);
    else if (width === 4) tests.push(`view.getInt32(position + ${offset}, true) === ${spelling.readInt32LE(offset)}`);
    else tests.push(`view.getUint8(position + ${offset}) === ${spelling[offset]}`);
  }
  return tests.join(' && ');
}

function memberSource(member: Member, slot: number): string {
  const { spelling, kind } = member.sighting!;
  return `
    if (${spellingTest(spelling)}) {
      position += ${spelling.length};
      if (view.getUint8(position) === 0x20) position++;
      const start = position;
      value: {
        plain: {
          ${plainValueSource(member, kind, `timeReader${slot}`)}
          if (position < end) break value;
        }
        position = readValue(members[${slot}], start, row);
        if (position >= end) return readSeparator(end);
      }
      byte = view.getUint8(position);
      if (byte === 0x2c) position++;
      else if (byte === 0x7d) return ~(position + 1);
      else if ((position = readSeparator(position)) < 0) return position;
      byte = view.getUint8(position);
      if (byte <= 0x20) position = byte === 0x20 && view.getUint8(position + 1) > 0x20 ? position + 1 : skipSpace(position);
    }`;
}

function compileGroup(members: readonly Member[], steps: SlowSteps, isWallClock: Uint8Array): CompiledMembers {
  const timeReaders = members.map(({ columns }) => columns[0] && quickTimeReaderOf(columns[0].column, isWallClock));
  const source = `
    'use strict';
    const { members, cachedString, isWallClock, powersOfTen, readValue, readSeparator, skipSpace } = given;
    const [${members.map((_, slot) => `timeReader${slot}`).join(', ')}] = given.timeReaders;
    return function readMembers(bytes, view, position, end, row) {
      let byte = 0, word = 0, marks = 0, digits = 0;
      ${members.map(memberSource).join('')}
      return position;
    };`;
  const powersOfTen = Float64Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));
  return new Function('given', source)({ members, cachedString, isWallClock, powersOfTen, timeReaders, ...steps });
}

export function compileMembers(
  members: readonly Member[],
  steps: SlowSteps,
  isWallClock: Uint8Array,
): CompiledMembers[] {
  const compiled: CompiledMembers[] = [];
  for (let first = 0; first < members.length; first += membersPerFunction) {
    compiled.push(compileGroup(members.slice(first, first + membersPerFunction), steps, isWallClock));
  }
  return compiled;
}
