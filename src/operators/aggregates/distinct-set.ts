import type { Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { keyOf, readValue, valuesOfKey, writeValue, type Key } from '../value-codec.js';
import { bytesOf } from './cells.js';
import type { Summary } from './summary.js';

const bytesPerMember = 24;

/** The distinct values of one key. Composite values are held as their keys, so that equal ones meet. */
export class DistinctSet implements Summary {
  bytes = 200;
  private readonly members = new Set<Value>();

  constructor(private readonly isComposite: boolean) {}

  get size(): number {
    return this.members.size;
  }

  values(): Value[] {
    return [...this.members].map((member) => (this.isComposite ? valuesOfKey(member as Key)[0] : member));
  }

  add(value: Value): void {
    this.include(this.isComposite ? keyOf([value]) : value);
  }

  merge(other: this): void {
    for (const member of other.members) this.include(member);
  }

  write(output: ByteWriter): void {
    output.unsigned(this.members.size);
    for (const member of this.members) writeValue(output, member);
  }

  mergeWritten(input: ByteReader): void {
    for (let count = input.unsigned(); count > 0; count--) this.include(readValue(input));
  }

  private include(member: Value): void {
    const { size } = this.members;
    if (this.members.add(member).size > size) this.bytes += bytesPerMember + bytesOf(member);
  }
}
