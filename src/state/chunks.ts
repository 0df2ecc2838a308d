/**
 * The envelope of everything in the shuffle and the changelog. A body is cut into chunks that each fit a Kafka record.
 * A chunk is the format's version, the name of its stream, whether more chunks follow, and its part of the body.
 */
import { ByteReader, MalformedDataError } from '../support/byte-reader.js';
import { ByteWriter } from '../support/byte-writer.js';
import { firstFormatVersion, formatVersion, isReadable, newerFormat } from './format.js';

const largestPart = 480 * 1024;

export function cutIntoChunks(stream: string, body: ByteWriter, version = firstFormatVersion): Buffer[] {
  const chunks: Buffer[] = [];
  for (let start = 0; start === 0 || start < body.length; start += largestPart) {
    const end = Math.min(start + largestPart, body.length);
    const chunk = new ByteWriter(end - start + 3 * stream.length + 16);
    chunk.byte(version);
    chunk.text(stream);
    chunk.byte(end < body.length ? 1 : 0);
    chunk.bytes(body.buffer, start, end);
    chunks.push(chunk.buffer.subarray(0, chunk.length));
  }
  return chunks;
}

export function streamOf(chunk: Buffer): string {
  return openChunk(chunk).stream;
}

/** Puts bodies together again. The chunks of different streams may be mixed. */
export class ChunkJoiner {
  private readonly unfinished = new Map<string, Buffer[]>();

  /** The chunks whose bodies still lack their ends, in an order in which they can be added again. */
  get waiting(): Buffer[] {
    return [...this.unfinished.values()].flat();
  }

  /** Gives a body once its last chunk is added. It may be a view of that chunk. */
  add(chunk: Buffer): { stream: string; body: ByteReader; chunkCount: number } | undefined {
    const { stream, hasMore, part } = openChunk(chunk);
    const earlier = this.unfinished.get(stream) ?? [];
    if (hasMore) {
      this.unfinished.set(stream, [...earlier, Buffer.from(chunk)]);
      return undefined;
    }
    this.unfinished.delete(stream);
    const body = earlier.length === 0 ? part : Buffer.concat([...earlier.map((each) => openChunk(each).part), part]);
    return { stream, body: new ByteReader(body), chunkCount: earlier.length + 1 };
  }
}

function openChunk(chunk: Buffer): { stream: string; hasMore: boolean; part: Buffer } {
  const input = new ByteReader(chunk);
  const version = input.byte();
  if (version > formatVersion) throw newerFormat('the stored state', version);
  if (!isReadable(version)) throw new MalformedDataError(`${version} is not a format version`);
  return { stream: input.text(), hasMore: input.byte() === 1, part: chunk.subarray(input.position) };
}
