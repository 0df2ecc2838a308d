import type { Value } from '../../expressions/value.js';
import type { ByteReader } from '../../support/byte-reader.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { mix } from '../collections/hash.js';
import { writeValue } from '../value-codec.js';
import type { Summary } from './summary.js';

const registerCount = 2 ** 14;
/** A hash is a register's number followed by this many bits. */
const rankBits = 32;
const mostExactHashes = 512;
const scratch = new ByteWriter();

/** Two independent halves, since one of 32 bits would collide within the counts that the sketch is meant for. */
function hashOf(value: Value): number {
  scratch.length = 0;
  writeValue(scratch, value);
  let high = 0x243f6a88;
  let low = 0x13198a2e;
  for (let i = 0; i < scratch.length; i++) {
    high = Math.imul(high ^ scratch.buffer[i], 0x9e3779b1);
    high ^= high >>> 15;
    low = Math.imul(low ^ scratch.buffer[i], 0x85ebca77);
    low ^= low >>> 13;
  }
  return (mix(high) % registerCount) * 2 ** rankBits + mix(low);
}

/**
 * APPROX_COUNT_DISTINCT: HyperLogLog with 16,384 registers, whose standard error is 0.81%. Up to 512 values it counts
 * their hashes instead. It is written here because its bytes are stored and must never depend on a library's version.
 */
export class DistinctSketch implements Summary {
  private readonly hashes = new Set<number>();
  private registers: Uint8Array | undefined;

  get bytes(): number {
    return 200 + (this.registers?.length ?? 40 * this.hashes.size);
  }

  add(value: Value): void {
    this.addHash(hashOf(value));
  }

  merge(other: this): void {
    if (other.registers !== undefined) this.mergeRegisters(other.registers);
    for (const hash of other.hashes) this.addHash(hash);
  }

  write(output: ByteWriter): void {
    output.block(this.registers ?? new Uint8Array());
    output.unsigned(this.hashes.size);
    for (const hash of this.hashes) output.unsigned(hash);
  }

  mergeWritten(input: ByteReader): void {
    const registers = input.block();
    if (registers.length > 0) this.mergeRegisters(registers);
    for (let count = input.unsigned(); count > 0; count--) this.addHash(input.unsigned());
  }

  /** Otmar Ertl's estimator, which needs no table of biases. */
  estimate(): number {
    if (this.registers === undefined) return this.hashes.size;
    const counts = new Array<number>(rankBits + 2).fill(0);
    for (const rank of this.registers) counts[rank]++;
    let sum = 0;
    for (let rank = rankBits + 1; rank >= 1; rank--) sum = (sum + counts[rank]) / 2;
    sum += registerCount * emptyRegisterTerm(counts[0] / registerCount);
    return Math.round(registerCount ** 2 / (2 * Math.LN2) / sum);
  }

  private addHash(hash: number): void {
    if (this.registers === undefined) {
      if (this.hashes.add(hash).size > mostExactHashes) this.useRegisters();
      return;
    }
    const index = Math.floor(hash / 2 ** rankBits);
    this.registers[index] = Math.max(this.registers[index], Math.clz32(hash >>> 0) + 1);
  }

  private mergeRegisters(others: Uint8Array): void {
    const registers = this.registers ?? this.useRegisters();
    for (let i = 0; i < registerCount; i++) registers[i] = Math.max(registers[i], others[i]);
  }

  private useRegisters(): Uint8Array {
    this.registers = new Uint8Array(registerCount);
    for (const hash of this.hashes) this.addHash(hash);
    this.hashes.clear();
    return this.registers;
  }
}

/** x + x² + 2x⁴ + 4x⁸ + …, for the share x of registers that are still empty. */
function emptyRegisterTerm(share: number): number {
  let sum = share;
  for (let power = share * share, weight = 1; sum + power * weight !== sum; power *= power, weight *= 2) {
    sum += power * weight;
  }
  return sum;
}
