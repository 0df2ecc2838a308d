import { isAscii, isUtf8 } from 'node:buffer';
import { PipelineError, quote } from './errors.js';

/** What Windows in the Americas and Western Europe calls "ANSI". Text in other code pages must name its encoding. */
const fallbackEncoding = 'windows-1252';
const sampleLength = 512;
const shortestHead = 16;

const byteOrderMarks = [
  { encoding: 'utf-8', mark: [0xef, 0xbb, 0xbf] },
  { encoding: 'utf-32le', mark: [0xff, 0xfe, 0, 0] },
  { encoding: 'utf-32be', mark: [0, 0, 0xfe, 0xff] },
  { encoding: 'utf-16le', mark: [0xff, 0xfe] },
  { encoding: 'utf-16be', mark: [0xfe, 0xff] },
];

export interface DetectedEncoding {
  readonly encoding: string;
  readonly markLength: number;
}

/** The encoding that a file's first bytes show: by a byte-order mark, or by the zero bytes of UTF-16 without one. */
export function detectEncoding(head: Buffer): DetectedEncoding | undefined {
  const marked = byteOrderMarks.find(({ mark }) => mark.every((byte, index) => head[index] === byte));
  if (marked !== undefined) return { encoding: marked.encoding, markLength: marked.mark.length };
  const sample = head.subarray(0, sampleLength);
  const zeros = [0, 0];
  sample.forEach((byte, index) => (zeros[index % 2] += byte === 0 ? 1 : 0));
  const [even, odd] = zeros;
  if (odd > sample.length / 4 && even < odd / 4) return { encoding: 'utf-16le', markLength: 0 };
  if (even > sample.length / 4 && odd < even / 4) return { encoding: 'utf-16be', markLength: 0 };
  return undefined;
}

function namesUtf8(encoding: string): boolean {
  return /^utf-?8$/i.test(encoding);
}

interface ChunkDecoder {
  write(chunk: Buffer): string;
  end(): string | undefined;
}

async function decoderFor(encoding: string): Promise<ChunkDecoder> {
  const { default: iconv } = await import('iconv-lite');
  if (iconv.encodingExists(encoding)) return iconv.getDecoder(encoding);
  throw new PipelineError(`unknown encoding ${quote(encoding)}; try utf-8, utf-16, windows-1252, gbk or shift_jis`);
}

/** A whole file's text. What its first bytes show comes before `encoding`; with neither, UTF-8 is tried first. */
export async function decodeText(bytes: Buffer, encoding?: string): Promise<string> {
  const detected = detectEncoding(bytes);
  const content = bytes.subarray(detected?.markLength ?? 0);
  const chosen = detected?.encoding ?? encoding ?? (isUtf8(content) ? 'utf-8' : fallbackEncoding);
  if (namesUtf8(chosen)) return content.toString();
  const decoder = await decoderFor(chosen);
  return decoder.write(content) + (decoder.end() ?? '');
}

export interface ChunkOptions {
  readonly encoding?: string;
  /** Called once, if text that is not UTF-8 is read in a code page that nobody named. */
  readonly onGuess?: (encoding: string) => void;
}

/** The same bytes, with the first chunk long enough to show an encoding. */
async function* withLongHead(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const joined: Buffer = head === undefined || head.length === 0 ? chunk : Buffer.concat([head, chunk]);
    head = head !== undefined && joined.length < shortestHead ? joined : undefined;
    if (head === undefined) yield joined;
  }
  if (head !== undefined) yield head;
}

/** Accented letters come in ones and twos. Long runs are another script, and control bytes are not text at all. */
function looksWestern(line: Buffer): boolean {
  // Mostly valid characters mean UTF-8 with a stray byte, which a code page would garble.
  const characters = line.toString().match(/[^\0-\x7f]/gu) ?? [];
  if (characters.filter((character) => character === '\ufffd').length * 2 <= characters.length) return false;
  return !/[^\t\n\r -~\x80-\xfe]|[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}/.test(line.toString('latin1'));
}

/**
 * Converts the lines of an unmarked file that look like Windows-1252. Other lines keep their bytes, to be refused with
 * them. Once a line has proved that the file is UTF-8, nothing is converted.
 */
class CodePageGuesser {
  private isKnownUtf8 = false;
  private fallback: ChunkDecoder | undefined;
  /** The bytes that end a chunk and may be the start of a character. */
  private held: Buffer = Buffer.alloc(0);

  constructor(private readonly onGuess: ChunkOptions['onGuess']) {}

  async write(chunk: Buffer): Promise<Buffer> {
    const bytes = this.held.length === 0 ? chunk : Buffer.concat([this.held, chunk]);
    const lead = bytes.subarray(-3).findLastIndex((byte) => byte >= 0xc0);
    const cut = lead < 0 || this.isKnownUtf8 ? bytes.length : Math.max(0, bytes.length - 3) + lead;
    this.held = Buffer.from(bytes.subarray(cut));
    return this.convert(bytes.subarray(0, cut));
  }

  end(): Promise<Buffer> {
    return this.convert(this.held);
  }

  private async convert(bytes: Buffer): Promise<Buffer> {
    if (this.isKnownUtf8 || isAscii(bytes)) return bytes;
    const lines: Buffer[] = [];
    for (let start = 0; start < bytes.length;) {
      const end = bytes.indexOf(0x0a, start) + 1 || bytes.length;
      const line = bytes.subarray(start, end);
      start = end;
      const isValid = isUtf8(line);
      if (isValid && this.fallback === undefined && !isAscii(line)) this.isKnownUtf8 = true;
      const converts = !isValid && !this.isKnownUtf8 && looksWestern(line);
      if (converts && this.fallback === undefined) this.onGuess?.(fallbackEncoding);
      lines.push(converts ? Buffer.from((this.fallback ??= await decoderFor(fallbackEncoding)).write(line)) : line);
    }
    return Buffer.concat(lines);
  }
}

interface Converter {
  write(chunk: Buffer): Buffer | Promise<Buffer>;
  end(): Buffer | Promise<Buffer>;
}

async function converterFor(encoding: string | undefined, onGuess: ChunkOptions['onGuess']): Promise<Converter> {
  if (encoding === undefined) return new CodePageGuesser(onGuess);
  if (namesUtf8(encoding)) return { write: (chunk) => chunk, end: () => Buffer.alloc(0) };
  const decoder = await decoderFor(encoding);
  return { write: (chunk) => Buffer.from(decoder.write(chunk)), end: () => Buffer.from(decoder.end() ?? '') };
}

/** A file's bytes as UTF-8 with no byte-order mark. What its first bytes show comes before `encoding`. */
export async function* utf8Chunks(chunks: AsyncIterable<Buffer>, options: ChunkOptions = {}): AsyncGenerator<Buffer> {
  let converter: Converter | undefined;
  for await (const chunk of withLongHead(chunks)) {
    const detected = converter === undefined ? detectEncoding(chunk) : undefined;
    converter ??= await converterFor(detected?.encoding ?? options.encoding, options.onGuess);
    const converted = await converter.write(chunk.subarray(detected?.markLength ?? 0));
    if (converted.length > 0) yield converted;
  }
  const rest = await converter?.end();
  if (rest !== undefined && rest.length > 0) yield rest;
}
