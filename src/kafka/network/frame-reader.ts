const lengthBytes = 4;
const scratchBytes = 16 * 1024;
/** Far above any batch that a broker takes, and below what the first bytes of TLS or HTTP read as. */
const largestFrame = 256 * 1024 * 1024;

/** What arrived is not Kafka's protocol. */
export class NotKafkaError extends Error {
  constructor(readonly firstByte: number) {
    super("the answer is not in Kafka's protocol");
  }
}

/**
 * Cuts a socket's stream into Kafka's frames. It tells the socket where to read, so that a large answer lands once,
 * in its final buffer. kafkajs takes a new buffer for every 64 kB and then copies them all.
 */
export class FrameReader {
  private readonly scratch = Buffer.allocUnsafeSlow(scratchBytes);
  private scratchLength = 0;
  private frame: Buffer | undefined;
  private frameLength = 0;

  constructor(
    private readonly allocate: (size: number) => Buffer,
    private readonly onFrame: (frame: Buffer) => void,
  ) {}

  nextBuffer(): Buffer {
    return this.frame?.subarray(this.frameLength) ?? this.scratch.subarray(this.scratchLength);
  }

  /** `count` bytes were read into `nextBuffer()`. */
  received(count: number): void {
    if (this.frame !== undefined) {
      this.frameLength += count;
      this.deliverIfWhole(this.frame);
      return;
    }
    const { scratch } = this;
    const end = this.scratchLength + count;
    let at = 0;
    while (end - at >= lengthBytes) {
      const size = scratch.readUInt32BE(at);
      if (size < lengthBytes || size > largestFrame) throw new NotKafkaError(scratch[at]);
      const frame = (this.frame = this.allocate(size));
      this.frameLength = scratch.copy(frame, 0, at + lengthBytes, end);
      at += lengthBytes + this.frameLength;
      this.deliverIfWhole(frame);
    }
    this.scratchLength = scratch.copy(scratch, 0, at, end);
  }

  private deliverIfWhole(frame: Buffer): void {
    if (this.frameLength < frame.length) return;
    this.frame = undefined;
    this.onFrame(frame);
  }
}
