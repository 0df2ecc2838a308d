// Every one-byte change to a record, set among sound records. What the scanner calls plain, the general decoder must read alike.
import { expect, test } from 'vitest';
import { fieldColumnsOf } from '../../src/formats/rows/column.js';
import { createBlockDecoder } from '../../src/formats/json/blocks/decoder.js';
import { JsonDecoder } from '../../src/formats/json/decoder.js';
import { blockSize } from '../../src/support/block-limits.js';
import { sourceOf } from './harness.js';

const columns = fieldColumnsOf(
  sourceOf({ shop: 'STRING', units: 'SMALLINT', amount: 'DECIMAL(6, 2)', paid: 'BOOLEAN', t: 'TIMESTAMP_LTZ(3)' }),
);
const everyColumn = new Set(columns.map(({ index }) => index));

function* changesTo(sound: Buffer) {
  for (let at = 0; at < sound.length; at++) {
    const [before, after] = [sound.subarray(0, at), sound.subarray(at + 1)];
    yield before;
    yield Buffer.concat([before, after]);
    for (let byte = 0; byte < 256; byte++) {
      yield Buffer.concat([before, Buffer.of(byte), after]);
      yield Buffer.concat([before, Buffer.of(byte, sound[at]), after]);
    }
  }
}

/** Each record's row, or undefined where it is not plain. */
function rowsOf(decoder, records: Buffer[]) {
  let at = 0;
  records.forEach(({ length }, record) => {
    decoder.spans.valueStarts[record] = at;
    decoder.spans.valueEnds[record] = at += length;
  });
  decoder.read(Buffer.concat(records), records.length);
  return records.map((_, record) =>
    decoder.isPlain[record] === 1 ? decoder.vectors.map((vector) => vector.at(record)) : undefined,
  );
}

function generalRowOf(decoder: JsonDecoder, bytes: Buffer) {
  const row = columns.map(() => null);
  decoder.decode({ bytes, valueStart: 0, valueEnd: bytes.length }, row);
  // A time comes wrapped until its zone is known.
  return row.map((value) => value?.value ?? value);
}

test.each([
  '{"id":70,"shop":"a","via":"web","units":3276,"amount":9999,"paid":true,"t":1730610000000}',
  '{"t": 1730610000000, "id": 123456789012345, "via": "sixteen-letters.", "shop": "fifteen-letters" }',
  '{"t":"2024-11-03T05:30:00Z","amount":-1.5,"more":[{"a":null}],"shop":"店"}',
])('no change of one byte to %s is misread', { timeout: 120_000 }, (text) => {
  const sound = Buffer.from(text);
  const blocks = createBlockDecoder(columns, everyColumn);
  const general = new JsonDecoder(columns);
  const soundRow = generalRowOf(general, sound);
  const changes = [...changesTo(sound)];
  let plainChanges = 0;
  while (changes.length > 0) {
    const records = changes.splice(0, blockSize / 4).flatMap((changed) => [sound, sound, changed, sound]);
    const rows = rowsOf(blocks, records);
    const expected = records.map((bytes, at) =>
      bytes === sound ? soundRow : rows[at] && generalRowOf(general, bytes),
    );
    expect(JSON.stringify(rows)).toBe(JSON.stringify(expected));
    plainChanges += rows.filter((row, at) => row !== undefined && records[at] !== sound).length;
  }
  expect(plainChanges).toBeGreaterThan(1000);
});

test('a time that was text in one block can be a number in the next', () => {
  const blocks = createBlockDecoder(columns, everyColumn);
  const timesOf = (time: string) => rowsOf(blocks, Array(9).fill(Buffer.from(`{"t":${time}}`))).map((row) => row?.[4]);
  expect(timesOf('"2024-11-03T05:30:00Z"')).toEqual(Array(9).fill(1730611800000));
  expect(timesOf('1730610000000')).toEqual(Array(9).fill(1730610000000));
});
