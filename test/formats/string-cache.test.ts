import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkedString } from '../../src/formats/bytes/string-cache.js';

function read(bytes: Buffer, start = 0, end = bytes.length) {
  return checkedString(bytes, new DataView(bytes.buffer, bytes.byteOffset, bytes.length), start, end);
}

test('bytes give the text that a strict UTF-8 decoder gives, or none if it refuses them', () => {
  const strict = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  const awkward = fc.constantFrom(
    0,
    0x61,
    0x7f,
    0x80,
    0x8f,
    0x90,
    0x9f,
    0xa0,
    0xbf,
    0xc1,
    0xc2,
    0xe0,
    0xed,
    0xf0,
    0xf4,
    0xf5,
  );
  const content = fc.oneof(
    fc.array(awkward, { maxLength: 5 }).map((bytes) => Buffer.from(bytes)),
    fc.string({ maxLength: 40 }).map((text) => Buffer.from(text)),
    fc.string({ unit: 'binary' }).map((text) => Buffer.from(text)),
  );
  const property = fc.property(content, fc.uint8Array({ maxLength: 14 }), (bytes, around) => {
    let expected: string | undefined;
    try {
      expected = strict.decode(bytes);
    } catch {
      expected = undefined;
    }
    expect(read(Buffer.concat([around, bytes, around]), around.length, around.length + bytes.length)).toBe(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});

test('far more keys than the cache holds never get one another’s text', () => {
  const wrong: string[] = [];
  for (let i = 0; i < 400_000; i++) {
    const key = `customer-${(i * 7919) % 150_000}`.slice(i % 9);
    if (read(Buffer.from(key)) !== key) wrong.push(key);
  }
  expect(wrong).toEqual([]);
});
