import type { PartitionProgress } from './partition-watermark.js';

/** How many keys one reader may leave waiting in the mergers for a slower one. */
const leadBudget = 100_000;
const longestHistory = 1000;

/**
 * Decides when a reader is too far ahead. It only ever waits for a reader that has records left and a lower watermark,
 * so the lowest of those always runs and there is no deadlock. What counts is the state that the lead costs, not its
 * length, so sparse data is not held up.
 */
export class Alignment {
  /** What each flush added to the mergers, and the watermark that it reached. */
  private shipped: { watermark: number; weight: number }[] = [];

  /** A lead of up to `slack`, the length of a slice, costs nothing: those keys would be held anyway. */
  constructor(private readonly slack: number) {}

  flushed(watermark: number, weight: number): void {
    if (weight === 0) return;
    this.shipped.push({ watermark, weight });
    if (this.shipped.length > longestHistory) this.shipped[1].weight += this.shipped.splice(0, 1)[0].weight;
  }

  isAhead(watermark: number, unflushedWeight: number, peers: readonly PartitionProgress[]): boolean {
    const slowest = peers
      .filter(({ hasBacklog }) => hasBacklog)
      .reduce((lowest, peer) => Math.min(lowest, peer.watermark ?? -Infinity), Infinity);
    this.shipped = this.shipped.filter((flush) => flush.watermark > slowest);
    if (!(watermark - slowest > this.slack)) return false;
    return this.shipped.reduce((sum, { weight }) => sum + weight, unflushedWeight) > leadBudget;
  }
}
