/** A transaction that a fetch reports as aborted. */
export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

/**
 * Tells which batches `read_committed` must skip, when shown a partition's transactional batches in order.
 * kafkajs's own filter lets aborted records through when several producers write to one partition.
 */
export class AbortedFilter {
  /** The next to begin is last. The broker lists them as they were aborted, not as they began. */
  private readonly upcoming: AbortedTransaction[];
  private readonly abortedProducers = new Set<number>();

  constructor(aborted: readonly AbortedTransaction[]) {
    this.upcoming = aborted.toSorted((left, right) => right.firstOffset - left.firstOffset);
  }

  isAborted(producerId: number, lastOffset: number): boolean {
    const { upcoming } = this;
    while (upcoming.length > 0 && upcoming[upcoming.length - 1].firstOffset <= lastOffset) {
      this.abortedProducers.add(upcoming[upcoming.length - 1].producerId);
      upcoming.pop();
    }
    return this.abortedProducers.has(producerId);
  }

  /** Call it at an abort marker, after which the producer's batches count again. */
  endAbort(producerId: number): void {
    this.abortedProducers.delete(producerId);
  }
}
