/** Above this, the engine's own copy is worth the two views that it needs. */
const longestLoopCopy = 400;

/** Copies four bytes at a time, which for a key or a short row is quicker than a loop over bytes or a native call. */
export function copyBytes(from: DataView, start: number, end: number, to: DataView, at: number): void {
  const length = end - start;
  if (length < 4) {
    for (let i = 0; i < length; i++) to.setUint8(at + i, from.getUint8(start + i));
  } else if (length <= longestLoopCopy) {
    // The last word overlaps the one before it.
    for (let i = 0; i < length - 4; i += 4) to.setInt32(at + i, from.getInt32(start + i, true), true);
    to.setInt32(at + length - 4, from.getInt32(end - 4, true), true);
  } else {
    new Uint8Array(to.buffer, to.byteOffset + at).set(new Uint8Array(from.buffer, from.byteOffset + start, length));
  }
}
