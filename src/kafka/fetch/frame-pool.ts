const smallestPooledBytes = 64 * 1024;
/** The next answer may be a little larger. Room that is never written takes no memory. */
const headroom = 1.25;
/** A small answer must not hold a buffer that the next large one needs. */
const mostWaste = 8;
const mostSpareBytes = 24 * 1024 * 1024;

/** Uses the buffers of large fetches again. Left to the collector, they pile up to several times what is in use. */
export class FramePool {
  private readonly made = new WeakSet<ArrayBufferLike>();
  /** The one returned last comes first. */
  private spare: ArrayBufferLike[] = [];

  allocate(size: number): Buffer {
    if (size < smallestPooledBytes) return Buffer.allocUnsafe(size);
    const index = this.spare.findIndex(({ byteLength }) => byteLength >= size && byteLength <= mostWaste * size);
    if (index >= 0) return Buffer.from(this.spare.splice(index, 1)[0], 0, size);
    const { buffer } = Buffer.allocUnsafeSlow(Math.ceil(size * headroom));
    this.made.add(buffer);
    return Buffer.from(buffer, 0, size);
  }

  owns(frame: ArrayBufferLike): boolean {
    return this.made.has(frame);
  }

  release(frame: ArrayBufferLike): void {
    let total = 0;
    this.spare = [frame, ...this.spare].filter(({ byteLength }) => (total += byteLength) <= mostSpareBytes);
  }
}
