/** A stored pane: its zone, slice and first open window, then for each group a 1, its key and its aggregates, then a 0. */
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { readValue, writeNumber } from '../value-codec.js';

export function startPane(output: ByteWriter, zone: string, slice: number, firstOpen: number): void {
  output.text(zone);
  writeNumber(output, slice);
  writeNumber(output, firstOpen - slice);
}

export function startEntry(output: ByteWriter): void {
  output.byte(1);
}

export function endPane(output: ByteWriter): void {
  output.byte(0);
}

export function readPaneStart(input: ByteReader): { zone: string; slice: number; firstOpen: number } {
  const zone = input.text();
  const slice = readValue(input) as number;
  return { zone, slice, firstOpen: slice + (readValue(input) as number) };
}

export function hasEntry(input: ByteReader): boolean {
  return input.byte() === 1;
}
