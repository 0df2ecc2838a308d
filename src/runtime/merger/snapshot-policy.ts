/** These are shares of a snapshot's size. A delta above the first belongs to a burst, and one below the second ends it. */
const largeDelta = 0.05;
const smallDelta = 0.01;
const burstWorthASnapshot = 0.1;

/**
 * Decides when a checkpoint is a snapshot. One is due when the deltas outweigh it, so a restore reads at most about
 * twice the state, and a small state is simply written whole. One is also due after a burst such as a backfill, whose
 * deltas light traffic would take hours to push out.
 */
export class SnapshotPolicy {
  private bytesSinceSnapshot = Infinity;
  private burstBytes = 0;
  /** How many bytes of snapshot a byte of memory last gave. */
  private ratio = 0.25;

  addDelta(bytes: number): void {
    this.bytesSinceSnapshot += bytes;
  }

  /** Counts the next delta, and says whether a snapshot should take its place. */
  isDue(deltaBytes: number, memory: number): boolean {
    const expected = memory * this.ratio;
    this.addDelta(deltaBytes);
    if (deltaBytes >= largeDelta * expected) this.burstBytes += deltaBytes;
    const hasBurstEnded = deltaBytes < smallDelta * expected && this.burstBytes >= burstWorthASnapshot * expected;
    return this.bytesSinceSnapshot >= expected || hasBurstEnded;
  }

  restored(): void {
    this.bytesSinceSnapshot = 0;
  }

  written(bytes: number, memory: number): void {
    this.ratio = bytes / Math.max(memory, 1);
    this.bytesSinceSnapshot = this.burstBytes = 0;
  }
}
