/** Bytes that no ByteWriter wrote in this form. */
export class MalformedDataError extends Error {}

/** Reads what a ByteWriter wrote. Reading past the end throws a MalformedDataError. */
export class ByteReader {
  private madeView: DataView | undefined = undefined;

  constructor(
    readonly buffer: Buffer,
    public position = 0,
  ) {}

  /** The same memory as `buffer`, for reading several bytes at once. */
  get view(): DataView {
    return (this.madeView ??= new DataView(this.buffer.buffer, this.buffer.byteOffset, this.buffer.length));
  }

  get isAtEnd(): boolean {
    return this.position >= this.buffer.length;
  }

  byte(): number {
    if (this.position >= this.buffer.length) throw new MalformedDataError('the data ends early');
    return this.buffer[this.position++];
  }

  unsigned(): number {
    const first = this.byte();
    return first <= 0x7f ? first : this.longUnsigned(first & 0x7f);
  }

  /** The first 28 bits keep to integer arithmetic. */
  private longUnsigned(value: number): number {
    let byte = 0x80;
    for (let shift = 7; byte > 0x7f && shift < 28; shift += 7) value |= ((byte = this.byte()) & 0x7f) << shift;
    for (let weight = 2 ** 28; byte > 0x7f; weight *= 128) value += ((byte = this.byte()) & 0x7f) * weight;
    return value;
  }

  double(): number {
    return this.buffer.readDoubleLE(this.skip(8));
  }

  text(encoding: 'utf8' | 'latin1' = 'utf8'): string {
    const start = this.skip(this.unsigned());
    return this.buffer.toString(encoding, start, this.position);
  }

  /** A view of the bytes that follow their length. */
  block(): Buffer {
    const start = this.skip(this.unsigned());
    return this.buffer.subarray(start, this.position);
  }

  /** Moves past `count` bytes and gives the position of the first. */
  skip(count: number): number {
    const start = this.position;
    this.position += count;
    if (!(this.position <= this.buffer.length)) throw new MalformedDataError('the data ends early');
    return start;
  }
}
