import { Readable } from 'node:stream';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { decodeText, utf8Chunks, type ChunkOptions } from '../../src/support/text-decoding.js';

const text = '{"shop":"plain"}\r\n{"shop":"Zürich €","note":"São João"}\n';

async function streamed(bytes: Buffer, size: number, options?: ChunkOptions) {
  const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) =>
    bytes.subarray(i * size, (i + 1) * size),
  );
  return Buffer.concat(await Readable.from(utf8Chunks(Readable.from(chunks), options)).toArray());
}

test.each([
  ['utf-8', false],
  ['utf-8', true],
  ['utf-16le', true],
  ['utf-16be', true],
  ['utf-16le', false],
  ['utf-16be', false],
  ['utf-32le', true],
  ['windows-1252', false],
])('%s, with a byte-order mark %s, gives the same text whole and in chunks of any size', async (encoding, addBOM) => {
  const bytes = iconv.encode(text, encoding, { addBOM });
  expect(await decodeText(bytes)).toBe(text);
  for (const size of [1, 2, 3, 7, 1000]) expect((await streamed(bytes, size)).toString()).toBe(text);
});

test('a guess of the code page is reported once', async () => {
  const guesses: string[] = [];
  await streamed(iconv.encode(text + text, 'windows-1252'), 20, { onGuess: (encoding) => guesses.push(encoding) });
  expect(guesses).toEqual(['windows-1252']);
});

test('another script is not guessed at, and is read once its encoding is named', async () => {
  const bytes = iconv.encode('{"shop":"东门"}\n', 'gbk');
  expect(await streamed(bytes, 1000)).toEqual(bytes);
  expect((await streamed(bytes, 3, { encoding: 'gbk' })).toString()).toBe('{"shop":"东门"}\n');
});

test('a damaged line in a UTF-8 file keeps its bytes', async () => {
  const bytes = Buffer.concat([Buffer.from(text), Buffer.from('{"shop":"Z\xfcrich"}\n', 'latin1'), Buffer.from(text)]);
  expect(await streamed(bytes, 1000)).toEqual(bytes);
});

test('an unknown encoding is refused by name', async () => {
  await expect(decodeText(Buffer.from('a'), 'klingon')).rejects.toThrow(/unknown encoding "klingon"/);
});
