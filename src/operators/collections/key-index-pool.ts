import { KeyIndex } from './key-index.js';

const mostSpareBytes = 1024 * 1024;

/**
 * Hands out the indexes of closed panes again. A backfill closes many each second, and each has lived too long for a
 * quick collection to free it.
 */
export class KeyIndexPool {
  private readonly spare: KeyIndex[] = [];
  private spareBytes = 0;

  take(): KeyIndex {
    const index = this.spare.pop();
    this.spareBytes -= index?.bytes ?? 0;
    return index ?? new KeyIndex();
  }

  giveBack(index: KeyIndex): void {
    if (this.spareBytes + index.bytes > mostSpareBytes) return;
    index.clear();
    this.spareBytes += index.bytes;
    this.spare.push(index);
  }
}
