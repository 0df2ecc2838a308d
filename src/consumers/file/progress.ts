const quietMs = 1500;
const redrawMs = 250;
const clearLine = '\r\x1b[K';

/** One line in a terminal that says how much of a source's files is read. A short read shows nothing. */
export class Progress {
  private bytesRead = 0;
  private isShown = false;
  private readonly startedAt: number;
  private nextDrawAt: number;

  constructor(
    private readonly source: string,
    private readonly totalBytes: number,
    private readonly terminal: { readonly isTTY?: boolean; write(text: string): unknown },
    private readonly now: () => number,
  ) {
    this.startedAt = now();
    this.nextDrawAt = this.startedAt + quietMs;
  }

  add(count: number): void {
    this.bytesRead += count;
    if (!this.terminal.isTTY) return;
    if (this.bytesRead >= this.totalBytes) return this.clear();
    const now = this.now();
    if (now < this.nextDrawAt) return;
    this.nextDrawAt = now + redrawMs;
    this.isShown = true;
    const share = this.bytesRead / this.totalBytes;
    const secondsLeft = Math.ceil((((now - this.startedAt) / 1000) * (1 - share)) / share);
    const size = `${Math.ceil(this.totalBytes / 1e6)} MB`;
    // The cursor goes back to the margin, so that a result or a log line covers this one.
    this.terminal.write(`${clearLine}${this.source}: ${Math.floor(share * 100)}% of ${size}, ${secondsLeft} s left\r`);
  }

  clear(): void {
    if (this.isShown) this.terminal.write(clearLine);
    this.isShown = false;
  }
}
