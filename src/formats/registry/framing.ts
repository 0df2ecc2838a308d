// Confluent's wire format, in a value or in a key: a zero byte, a schema's id in four bytes, and then the data.

export const headerLength = 5;

export function isFramed(bytes: Buffer, start: number, end: number): boolean {
  return end - start >= headerLength && bytes[start] === 0;
}

export function schemaIdAt(bytes: Buffer, start: number): number {
  return (bytes[start + 1] << 24) | (bytes[start + 2] << 16) | (bytes[start + 3] << 8) | bytes[start + 4];
}
