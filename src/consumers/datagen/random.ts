/** Numbers that depend only on the seed and the row, so that a run can resume at any row. It is Mulberry32. */
export class RowRandom {
  private state = 0;

  constructor(private readonly seed: number) {}

  startRow(row: number): void {
    this.state = 0;
    for (const part of [this.seed, this.seed / 2 ** 32, row, row / 2 ** 32]) {
      this.state ^= part;
      this.state = this.nextBits();
    }
  }

  nextBits(): number {
    let bits = (this.state = (this.state + 0x6d2b79f5) | 0);
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return (bits ^ (bits >>> 14)) >>> 0;
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    return (this.nextBits() * 2 ** 21 + (this.nextBits() >>> 11)) / 2 ** 53;
  }

  below(count: number): number {
    return Math.floor(this.fraction() * count);
  }

  /** For counts of up to 38 digits. */
  belowBig(count: bigint): bigint {
    let bits = 0n;
    for (let i = 0; i < 5; i++) bits = (bits << 32n) | BigInt(this.nextBits());
    return bits % count;
  }

  hex(length: number): string {
    let text = '';
    while (text.length < length) text += this.nextBits().toString(16).padStart(8, '0');
    return text.slice(0, length);
  }
}
