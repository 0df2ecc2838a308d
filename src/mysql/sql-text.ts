import { quoteName } from '../expressions/type-name.js';

export function nameList(names: readonly string[]): string {
  return names.map(quoteName).join(', ');
}

export function bytesLiteral(bytes: Uint8Array): string {
  return `X'${Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('hex')}'`;
}

const needsEscaping = /['\\\0]/;

/** Means the same under every sql_mode: a backslash may or may not be an escape, so text with one goes as hex. */
export function textLiteral(text: string): string {
  if (!needsEscaping.test(text)) return `'${text}'`;
  return /[\\\0]/.test(text) ? `_utf8mb4 ${bytesLiteral(Buffer.from(text))}` : `'${text.replaceAll("'", "''")}'`;
}
