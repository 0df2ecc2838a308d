/** Loads the WebAssembly that assembly/scanner.ts compiles to. */
import { readFileSync } from 'node:fs';
import type { Kind } from './field-kinds.js';

interface Address {
  readonly value: number;
}

export interface Scanner {
  readonly memory: { readonly buffer: ArrayBuffer };
  readonly input: Address;
  readonly valueStarts: Address;
  readonly valueEnds: Address;
  readonly isPlain: Address;
  addField(name: number, nameLength: number, kind: Kind, scale: number, lowest: number, highest: number): void;
  valuesOf(field: number): number;
  endsOf(field: number): number;
  readBlock(count: number, origin: number, length: number): void;
  makeRoom(): number;
  textStart(code: number): number;
  textEnd(code: number): number;
}

declare const WebAssembly: {
  Module: new (bytes: Buffer) => object;
  Instance: new (module: object) => { exports: Scanner };
};

let bytes: Buffer | undefined;
let compiled: object | undefined;

/** Undefined where WebAssembly is switched off, lacks SIMD or cannot reserve its address space. */
export function createScanner(): Scanner | undefined {
  // A missing file is a broken install, so that error is not caught.
  bytes ??= readFileSync(new URL('./scanner.wasm', import.meta.url));
  try {
    return new WebAssembly.Instance((compiled ??= new WebAssembly.Module(bytes))).exports;
  } catch {
    return undefined;
  }
}
