const noBytes = Buffer.alloc(0);

/** A position in one record's bytes. It is pointed at record after record, so that reading allocates nothing. */
export class ByteCursor {
  bytes: Buffer = noBytes;
  /** The same memory as `bytes`, for reading several bytes at once. */
  view: DataView = new DataView(noBytes.buffer);
  start = 0;
  position = 0;
  end = 0;

  open(bytes: Buffer, start: number, end: number): void {
    if (bytes !== this.bytes) {
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    this.start = this.position = start;
    this.end = end;
  }
}
