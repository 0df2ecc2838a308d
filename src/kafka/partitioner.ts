const seed = 0x9747b28c;
const multiplier = 0x5bd1e995;

/** Where Java's default partitioner puts this key (by murmur2), so that other producers' records of a key meet ours. */
export function partitionOfKey(key: Uint8Array, length: number, partitions: number): number {
  let hash = seed ^ length;
  const wholeWords = length & ~3;
  for (let at = 0; at < wholeWords; at += 4) {
    const word = Math.imul(key[at] | (key[at + 1] << 8) | (key[at + 2] << 16) | (key[at + 3] << 24), multiplier);
    hash = Math.imul(hash, multiplier) ^ Math.imul(word ^ (word >>> 24), multiplier);
  }
  for (let at = wholeWords; at < length; at++) hash ^= key[at] << (8 * (at - wholeWords));
  if (wholeWords < length) hash = Math.imul(hash, multiplier);
  hash = Math.imul(hash ^ (hash >>> 13), multiplier);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % partitions;
}
