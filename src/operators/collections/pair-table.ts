const initialCapacity = 256;

/**
 * Numbers pairs of small integers 0, 1, 2… in the order first seen. It is asked once for each record, where a Map would
 * need a key made of the two.
 */
export class PairTable {
  size = 0;
  /** The two numbers of each pair, by id. */
  private pairs = new Int32Array(initialCapacity);
  /** Open addressing, at most half full; each bucket holds an id plus one. */
  private buckets = new Int32Array(initialCapacity);

  idOf(first: number, second: number): number {
    const { buckets, pairs } = this;
    const mask = buckets.length - 1;
    let bucket = bucketOf(first, second) & mask;
    for (let id = buckets[bucket] - 1; id >= 0; id = buckets[bucket] - 1) {
      if (pairs[2 * id] === first && pairs[2 * id + 1] === second) return id;
      bucket = (bucket + 1) & mask;
    }
    const id = this.size++;
    pairs[2 * id] = first;
    pairs[2 * id + 1] = second;
    buckets[bucket] = id + 1;
    if (2 * this.size === buckets.length) this.grow();
    return id;
  }

  first(id: number): number {
    return this.pairs[2 * id];
  }

  second(id: number): number {
    return this.pairs[2 * id + 1];
  }

  clear(): void {
    if (this.size > 0) this.buckets.fill(0);
    this.size = 0;
  }

  private grow(): void {
    const pairs = new Int32Array(2 * this.pairs.length);
    const buckets = new Int32Array(pairs.length);
    pairs.set(this.pairs);
    const mask = buckets.length - 1;
    for (let id = 0; id < this.size; id++) {
      let bucket = bucketOf(pairs[2 * id], pairs[2 * id + 1]) & mask;
      while (buckets[bucket] !== 0) bucket = (bucket + 1) & mask;
      buckets[bucket] = id + 1;
    }
    this.pairs = pairs;
    this.buckets = buckets;
  }
}

function bucketOf(first: number, second: number): number {
  const hash = Math.imul(Math.imul(first, 0x85ebca6b) + second, 0x9e3779b1);
  return hash ^ (hash >>> 15);
}
