// Gives each distinct string a small number, its code. JavaScript then makes each string once, or not at all.

const mostBuckets: u32 = 1 << 16;
const longestProbe = 32;
const longestText: usize = 1024;
const arenaBytes: usize = 2 << 20;

/** An entry is a code, a length and the text, padded with zeros to whole steps of 16 bytes. */
const arena = memory.data(i32(arenaBytes), 16);
const textOffset: usize = 8;
/** Open addressing; each bucket holds an entry's address, or 0. */
const buckets = memory.data(mostBuckets << 2, 16);
/** Each code's entry. */
const entries = memory.data(mostBuckets << 2, 16);
/** Sixteen bytes of ones, then zeros: a load from the right place keeps any number of bytes. */
const masks = memory.data<i64>([-1, -1, 0, 0]);

let size: u32 = 0;
let bucketCount: u32 = 1 << 12;
let arenaEnd = arena;

function stepAt(at: usize, end: usize): v128 {
  return v128.and(v128.load(at), v128.load(masks + 16 - min(end - at, 16)));
}

function hashOf(hash: u64, step: v128): u64 {
  hash = (hash ^ i64x2.extract_lane(step, 0)) * 0x9e3779b97f4a7c15;
  return (hash ^ (hash >> 32) ^ i64x2.extract_lane(step, 1)) * 0xc2b2ae3d27d4eb4f;
}

function differs(entry: usize, offset: usize, step: v128): bool {
  return v128.any_true(v128.xor(v128.load(entry + textOffset + offset), step));
}

function holdsRest(entry: usize, start: usize, end: usize): bool {
  for (let at = start + 16; at < end; at += 16) if (differs(entry, at - start, stepAt(at, end))) return false;
  return true;
}

function add(bucket: usize, start: usize, end: usize): i32 {
  const entry = arenaEnd;
  const next = entry + textOffset + ((end - start + 16) & ~15);
  if (next > arena + arenaBytes) return -1;
  arenaEnd = next;
  store<u32>(entry, size);
  store<usize>(entry, end - start, 4);
  for (let at = start; at <= end; at += 16) v128.store(entry + textOffset + (at - start), stepAt(at, end));
  store<usize>(bucket, entry);
  store<usize>(entries + (size << 2), entry);
  return size++;
}

/** -1 if there is no room. */
export function codeOf(start: usize, end: usize): i32 {
  if (end - start > longestText) return -1;
  const head = stepAt(start, end);
  const isShort = end - start <= 16;
  let hash = hashOf(0, head);
  if (!isShort) for (let at = start + 16; at < end; at += 16) hash = hashOf(hash, stepAt(at, end));
  const first = u32(hash >> 48);
  for (let probe = 0; probe < longestProbe; probe++) {
    const bucket = buckets + (((first + probe) & (bucketCount - 1)) << 2);
    const entry = load<usize>(bucket);
    if (entry === 0) return add(bucket, start, end);
    if (load<usize>(entry, 4) !== end - start || differs(entry, 0, head)) continue;
    if (isShort || holdsRest(entry, start, end)) return load<i32>(entry);
  }
  return -1;
}

/**
 * Forgets every code if the table or the arena is half full, and says whether it did. The table starts small, so that
 * a few keys stay in the processor's cache, and grows each time.
 */
export function makeRoom(): bool {
  if (size < bucketCount >> 1 && arenaEnd - arena < arenaBytes >> 1) return false;
  memory.fill(buckets, 0, bucketCount << 2);
  bucketCount = min(bucketCount << 2, mostBuckets);
  size = 0;
  arenaEnd = arena;
  return true;
}

export function textStart(code: u32): usize {
  return load<usize>(entries + (code << 2)) + textOffset;
}

export function textEnd(code: u32): usize {
  return textStart(code) + load<u32>(textStart(code) - 4);
}
