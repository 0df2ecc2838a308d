// Damages record batches at random. Set DAYMARK_FUZZ_SECONDS to go on for that long with further seeds.
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createBatchCursor } from '../../src/kafka/batch-cursor.js';
import * as layout from '../../src/kafka/batch-layout.js';
import { codecs, maxInflatedBytes } from '../../src/kafka/codecs.js';
import { extentOf, portionOf } from '../../src/kafka/fetch/batch-scan.js';
import { blockSize } from '../../src/support/block-limits.js';
import { FatalError } from '../../src/support/errors.js';
import { compressions, marker, mended, partition, storedBatch } from '../kafka/batches.js';

const seconds = Number(process.env.DAYMARK_FUZZ_SECONDS ?? 0);
const firstSeed = 20241103;
const quickRounds = 4;
const runsPerRound = 1000;

// Repeated, so that the codecs have something to compress.
const part = fc.option(fc.tuple(fc.string(), fc.nat(30)).map(([text, times]) => Buffer.from(text.repeat(times))));
const record = fc.record({
  key: part,
  value: part,
  timestamp: fc.nat(),
  headers: fc.array(fc.record({ name: fc.string(), value: part }), { maxLength: 2 }),
});
const edit = fc.record({
  kind: fc.constantFrom('overwrite', 'overwrite', 'insert', 'remove', 'cut'),
  at: fc.oneof(fc.nat(layout.recordsAt + 20), fc.nat(5000)),
  bytes: fc.array(fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff)), { minLength: 1, maxLength: 6 }),
});
const damagedBatch = fc.record({
  records: fc.array(record, { minLength: 1, maxLength: 5 }),
  kind: fc.constantFrom(...compressions, 'abort', 'commit'),
  producerId: fc.constantFrom(undefined, 1, 2),
  edits: fc.array(edit, { maxLength: 3 }),
  // Mostly with a right checksum, or nothing behind it would be tried.
  isMended: fc.constantFrom(true, true, true, false),
});
type Recipe = typeof damagedBatch extends fc.Arbitrary<infer Value> ? Value : never;

function build({ records, kind, producerId, edits, isMended }: Recipe, baseOffset: number) {
  const isMarker = kind === 'abort' || kind === 'commit';
  const bytes = [
    ...(isMarker ? marker(baseOffset, producerId ?? 1, kind) : storedBatch(records, baseOffset, kind, producerId)),
  ];
  for (const { kind: change, at, bytes: patch } of edits) {
    const removed = { overwrite: patch.length, insert: 0, remove: patch.length, cut: Infinity }[change];
    bytes.splice(at % (bytes.length + 1), removed, ...(change === 'overwrite' || change === 'insert' ? patch : []));
  }
  const batch = Buffer.from(bytes);
  return isMended && batch.length > layout.attributesAt ? mended(batch) : batch;
}

const block = { valueStarts: new Int32Array(blockSize), valueEnds: new Int32Array(blockSize) };
const outcomes = { read: 0, refused: 0, inBlocks: 0 };

/** Where each value lies, and how the walk ended. With `takesBlocks`, it takes each block that the cursor offers. */
function spansOf(batches: Buffer, fromOffset: number, takesBlocks: boolean) {
  const cursor = createBatchCursor(batches, { ...partition, fromOffset, stopOffset: 13 });
  const seen = [];
  try {
    while (cursor.next()) {
      seen.push([cursor.valueStart, cursor.valueEnd]);
      const count = takesBlocks ? cursor.peekBlock(block, 1) : 0;
      for (let record = 0; record < count; record++) seen.push([block.valueStarts[record], block.valueEnds[record]]);
      if (count > 0) cursor.seek(count);
      outcomes.inBlocks += count;
    }
  } catch (error) {
    seen.push(error.message);
  }
  return seen;
}

function walk(recipes: Recipe[], fromOffset: number) {
  const batches = Buffer.concat(recipes.map((recipe, index) => build(recipe, index * 5)));
  expect(extentOf(batches, fromOffset).nextOffset).toBeGreaterThanOrEqual(fromOffset);
  expect(portionOf(batches, fromOffset, Infinity, 100).untilOffset ?? Infinity).toBeGreaterThan(fromOffset);
  expect(spansOf(batches, fromOffset, true)).toEqual(spansOf(batches, fromOffset, false));
  const cursor = createBatchCursor(batches, { ...partition, fromOffset, aborted: [{ producerId: 1, firstOffset: 0 }] });
  try {
    while (cursor.next()) {
      const { bytes, keyStart, keyEnd, valueStart, valueEnd, offset, timestamp } = cursor;
      const isWithin = (start: number, end: number) =>
        start === -1 ? end === -1 : start >= 0 && start <= end && end <= bytes.length;
      const isSound = isWithin(keyStart, keyEnd) && isWithin(valueStart, valueEnd) && bytes.length <= maxInflatedBytes;
      expect(isSound && offset >= fromOffset && timestamp >= -1 && cursor.headers().length <= bytes.length).toBe(true);
    }
    outcomes.read++;
  } catch (error) {
    if (!(error instanceof FatalError)) throw error;
    expect(error.message).toMatch(/^topic orders, partition 3: the batch at offset [^\n]+$/);
    outcomes.refused++;
  }
}

/** The limit on memory rests on this bound. gzip is held to the limit by zlib itself. */
function checkBound(recipe: Recipe) {
  const codec = codecs.slice(2).find(({ name }) => name === recipe.kind);
  const data = build(recipe, 0).subarray(layout.recordsAt);
  let sizes;
  try {
    const bound = codec?.inflatedSize(data) ?? Infinity;
    if (bound <= maxInflatedBytes) sizes = { bound, actual: codec!.decompress(data).length };
  } catch {
    return;
  }
  if (sizes !== undefined) expect(sizes.actual).toBeLessThanOrEqual(sizes.bound);
}

test(
  'damaged record batches are read within their bounds or refused in one line',
  { timeout: (seconds + 120) * 1000 },
  async () => {
    const property = fc.property(
      fc.array(damagedBatch, { minLength: 1, maxLength: 3 }),
      fc.nat(6),
      (recipes, fromOffset) => {
        walk(recipes, fromOffset);
        checkBound(recipes[0]);
      },
    );
    const deadline = performance.now() + seconds * 1000;
    for (let round = 0; round < quickRounds || performance.now() < deadline; round++) {
      fc.assert(property, { seed: firstSeed + round, numRuns: runsPerRound });
      await nextTurn();
    }
    expect(Math.min(...Object.values(outcomes))).toBeGreaterThan(runsPerRound / 4);
    expect(process.resourceUsage().maxRSS * 1024).toBeLessThan(12 * maxInflatedBytes);
    if (seconds > 0) console.log(outcomes);
  },
);
