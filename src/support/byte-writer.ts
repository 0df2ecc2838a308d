import { copyBytes } from './copy-bytes.js';

/** A growing buffer that is written front to back and can be used again. */
export class ByteWriter {
  buffer: Buffer;
  length = 0;
  private madeView: DataView | undefined = undefined;

  /** `room` is a size in bytes, or a buffer to start in. */
  constructor(room: number | Buffer = 256) {
    this.buffer = typeof room === 'number' ? Buffer.allocUnsafe(room) : room;
  }

  /** The same memory as `buffer`, for writing several bytes at once. */
  get view(): DataView {
    return (this.madeView ??= new DataView(this.buffer.buffer, this.buffer.byteOffset, this.buffer.length));
  }

  /** Makes room for `count` more bytes, which the caller may then write straight into `buffer`. */
  reserve(count: number): void {
    if (this.length + count > this.buffer.length) this.grow(count);
  }

  private grow(count: number): void {
    const larger = Buffer.allocUnsafe(Math.max(this.buffer.length * 2, this.length + count));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
    this.madeView = undefined;
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  bytes(source: Uint8Array, start = 0, end = source.length): void {
    this.reserve(end - start);
    const { buffer } = this;
    // A native copy costs more than a loop over a few bytes.
    if (end - start > 48) buffer.set(source.subarray(start, end), this.length);
    else for (let from = start, to = this.length; from < end;) buffer[to++] = source[from++];
    this.length += end - start;
  }

  /** As `bytes`, and quicker where a view is at hand. */
  copy(source: DataView, start: number, end: number): void {
    this.reserve(end - start);
    copyBytes(source, start, end, this.view, this.length);
    this.length += end - start;
  }

  /** What another writer holds, behind its length. */
  blockOf(other: ByteWriter): void {
    this.unsigned(other.length);
    this.copy(other.view, 0, other.length);
  }

  utf8(text: string): void {
    this.reserve(text.length * 3);
    const { buffer, length } = this;
    let written = 0;
    if (text.length <= 48) {
      for (let code; written < text.length && (code = text.charCodeAt(written)) < 0x80; written++) {
        buffer[length + written] = code;
      }
    }
    this.length += written === text.length ? written : buffer.write(text, length);
  }

  /** A safe integer that is not negative, seven bits to the byte. */
  unsigned(value: number): void {
    this.reserve(8);
    const { buffer } = this;
    let at = this.length;
    if (value > 0x7fffffff) {
      // Taking 28 bits at once keeps to integer arithmetic, which a remainder of a double is not.
      const high = Math.floor(value / 2 ** 28);
      for (let low = (value - high * 2 ** 28) | 0, left = 4; left > 0; low >>>= 7, left--)
        buffer[at++] = (low & 0x7f) | 0x80;
      value = high;
    }
    let rest = value | 0;
    for (; rest > 0x7f; rest >>= 7) buffer[at++] = (rest & 0x7f) | 0x80;
    buffer[at] = rest;
    this.length = at + 1;
  }

  double(value: number): void {
    this.reserve(8);
    this.length = this.buffer.writeDoubleLE(value, this.length);
  }

  /** UTF-8 text behind its length in bytes. */
  text(value: string): void {
    const { length } = this;
    // Short text has a length of one byte, so it need not be measured first.
    if (3 * value.length < 0x80) {
      this.byte(0);
      this.utf8(value);
      this.buffer[length] = this.length - length - 1;
      return;
    }
    this.unsigned(Buffer.byteLength(value));
    this.utf8(value);
  }

  /** Bytes behind their length. */
  block(source: Uint8Array, start = 0, end = source.length): void {
    this.unsigned(end - start);
    this.bytes(source, start, end);
  }

  /** A copy of what was written. The writer is empty afterwards. */
  take(): Buffer {
    const taken = Buffer.from(this.buffer.subarray(0, this.length));
    this.length = 0;
    return taken;
  }
}
