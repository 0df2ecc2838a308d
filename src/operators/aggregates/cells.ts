import type { Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { readValue, writeNumber } from '../value-codec.js';

/** An accumulator's state that does not fit in numbers. */
export interface Sized {
  readonly bytes: number;
}

const empty = 0;
/** In place of a handle: the value is a number, and stands in the next cell. */
export const inline = -1;

/**
 * The memory of all of a query's accumulators: one array of numbers, all zero at first, so that a key costs no object.
 * What is not a number lives in a side list, and a cell then holds its handle.
 */
export class Cells {
  numbers = new Float64Array(0);
  objectBytes = 0;
  private objects: unknown[] = [undefined];
  private freeHandles: number[] = [];

  /** Where rows are taken back, a partial count can be negative. */
  constructor(readonly isSigned = false) {}

  writeCount(at: number, output: ByteWriter): void {
    if (this.isSigned) writeNumber(output, this.numbers[at]);
    else output.unsigned(this.numbers[at]);
  }

  readCount(input: ByteReader): number {
    return this.isSigned ? (readValue(input) as number) : input.unsigned();
  }

  object<Kind extends Sized>(at: number): Kind | undefined {
    return this.objects[this.numbers[at]] as Kind | undefined;
  }

  setObject<Kind extends Sized | Value>(at: number, object: Kind): Kind {
    this.release(at);
    const handle = this.freeHandles.pop() ?? this.objects.length;
    this.objects[handle] = object;
    this.numbers[at] = handle;
    this.objectBytes += bytesOf(object);
    return object;
  }

  /** A value takes two cells: a handle, and the value itself when it is a number. */
  value(at: number): Value {
    const handle = this.numbers[at];
    if (handle === inline) return this.numbers[at + 1];
    return handle === empty ? null : (this.objects[handle] as Value);
  }

  setValue(at: number, value: Value): void {
    if (typeof value !== 'number') {
      this.setObject(at, value);
      return;
    }
    this.release(at);
    this.numbers[at] = inline;
    this.numbers[at + 1] = value;
  }

  release(at: number): void {
    const handle = this.numbers[at];
    if (handle <= empty) return;
    this.objectBytes -= bytesOf(this.objects[handle] as Sized | Value);
    this.objects[handle] = undefined;
    this.freeHandles.push(handle);
    this.numbers[at] = empty;
  }

  releaseAll(): void {
    this.objects = [undefined];
    this.freeHandles = [];
    this.objectBytes = 0;
  }
}

/** Roughly the heap that something takes. */
export function bytesOf(object: Sized | Value): number {
  if (typeof object === 'string') return 32 + object.length;
  if (object === null || typeof object !== 'object') return 16;
  if (object instanceof Uint8Array) return 96 + object.length;
  if (Array.isArray(object)) return object.reduce<number>((total, element) => total + bytesOf(element), 48);
  return object instanceof Map ? bytesOf([...object]) : object.bytes;
}
