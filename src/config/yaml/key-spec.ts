import type { OptionSpec } from '../../plan/nodes/options.js';

interface KeyBase {
  readonly help: string;
  readonly required?: boolean;
}

/** `section` is one map of known keys, `named` a map of the user's names to such maps, and `list` a list of them. */
export interface NestedKey extends KeyBase {
  readonly type: 'section' | 'named' | 'list';
  readonly of: SectionSpec;
}

/**
 * `length` is a duration that may follow the calendar or be negative. `expression` is SQL text, `expressions` a list of
 * them, and `columns` names with the expression of each. `any` is left for its reader to check.
 */
export interface SpecialKey extends KeyBase {
  readonly type: 'length' | 'expression' | 'expressions' | 'columns' | 'any';
}

export type KeySpec = OptionSpec | NestedKey | SpecialKey;

/** A map in a file. Its checks, its part of the reference page and of the editor's schema all come from this. */
export interface SectionSpec {
  readonly title: string;
  readonly keys: Readonly<Record<string, KeySpec>>;
  /** The key that a single value stands for, written in place of the map. */
  readonly shorthand?: string;
  /** Shown to someone who wrote something other than a map. */
  readonly example?: string;
  /** The catalog's lists whose options stand beside these keys. */
  readonly components?: 'source' | 'sink';
  /** What to say of keys that people bring from other tools. */
  readonly advice?: Readonly<Record<string, string>>;
}

export function isNested(spec: KeySpec): spec is NestedKey {
  return 'of' in spec;
}
