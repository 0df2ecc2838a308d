const smallestPooledBytes = 64 * 1024;
/** A small request must not hold a buffer that the next large one needs. */
const mostWaste = 8;

/** Uses large buffers again. Left to the collector, they pile up to several times what is in use. */
export class BufferPool {
  private readonly lent = new WeakSet<ArrayBufferLike>();
  /** The one returned last comes first. */
  private spare: ArrayBufferLike[] = [];

  /** `headroom` multiplies the size of new memory, for a caller whose next request may be a little larger. */
  constructor(
    private readonly mostSpareBytes: number,
    private readonly headroom = 1,
  ) {}

  allocate(size: number): Buffer {
    if (size < smallestPooledBytes) return Buffer.allocUnsafe(size);
    const index = this.spare.findIndex(({ byteLength }) => byteLength >= size && byteLength <= mostWaste * size);
    const memory =
      index >= 0 ? this.spare.splice(index, 1)[0] : Buffer.allocUnsafeSlow(Math.ceil(size * this.headroom)).buffer;
    this.lent.add(memory);
    return Buffer.from(memory, 0, size);
  }

  hasLent(memory: ArrayBufferLike): boolean {
    return this.lent.has(memory);
  }

  /** Ignores memory that is not out on loan, so a second release cannot give it to two users. */
  release(memory: ArrayBufferLike): void {
    if (!this.lent.delete(memory)) return;
    let total = 0;
    this.spare = [memory, ...this.spare].filter(({ byteLength }) => (total += byteLength) <= this.mostSpareBytes);
  }
}
