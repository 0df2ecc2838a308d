import type { DataType } from '../../expressions/data-type.js';
import type { Value } from '../../expressions/value.js';
import { CodedVector, type Dictionary, type Selection, type Vector } from '../../expressions/vector.js';
import { isComposite, keyOf } from '../value-codec.js';
import { PairTable } from './pair-table.js';

/** Numbers the values of one column 0, 1, 2… in the order first seen. */
export interface ValueIds {
  idOf(value: Value): number;
  /** Puts the id of each selected record's value in `ids`, from its start. */
  idsOf(vector: Vector, selection: Selection, ids: Int32Array): void;
  clear(): void;
}

class MappedIds implements ValueIds {
  private readonly ids = new Map<Value, number>();
  /** By a dictionary's code, the id plus one. */
  private byCode = new Int32Array(0);
  private dictionary: Dictionary | undefined;
  private generation = 0;

  constructor(private readonly isComposite: boolean) {}

  idOf(value: Value): number {
    const key = this.isComposite ? keyOf([value]) : value;
    let id = this.ids.get(key);
    if (id === undefined) this.ids.set(key, (id = this.ids.size));
    return id;
  }

  idsOf(vector: Vector, { records, count }: Selection, ids: Int32Array): void {
    if (!(vector instanceof CodedVector)) {
      for (let i = 0; i < count; i++) ids[i] = this.idOf(vector.at(records[i]));
      return;
    }
    const { codes, dictionary } = vector;
    if (dictionary !== this.dictionary || dictionary.generation !== this.generation) this.byCode.fill(0);
    this.dictionary = dictionary;
    this.generation = dictionary.generation;
    for (let i = 0; i < count; i++) {
      const code = codes[records[i]];
      const known = code < this.byCode.length ? this.byCode[code | 0] : 0;
      ids[i] = known > 0 ? known - 1 : this.learn(code, dictionary);
    }
  }

  clear(): void {
    this.ids.clear();
    this.dictionary = undefined;
  }

  private learn(code: number, dictionary: Dictionary): number {
    if (Number.isNaN(code)) return this.idOf(null);
    if (code >= this.byCode.length) {
      const larger = new Int32Array(2 * code + 64);
      larger.set(this.byCode);
      this.byCode = larger;
    }
    const id = this.idOf(dictionary.decode(code | 0));
    this.byCode[code] = id + 1;
    return id;
  }
}

/** No safe integer has this as its upper half. */
const otherValue = 0x3fffffff;

/** With many keys a Map spends most of its time growing again after each `clear`, and this table keeps its size. */
class IntegerIds implements ValueIds {
  private readonly halves = new PairTable();
  private readonly others = new MappedIds(false);

  idOf(value: Value): number {
    if (typeof value !== 'number') return this.halves.idOf(this.others.idOf(value), otherValue);
    return this.halves.idOf(value | 0, Math.floor(value / 2 ** 32) | 0);
  }

  idsOf(vector: Vector, { records, count }: Selection, ids: Int32Array): void {
    for (let i = 0; i < count; i++) ids[i] = this.idOf(vector.at(records[i]));
  }

  clear(): void {
    this.halves.clear();
    this.others.clear();
  }
}

export function createValueIds(type: DataType): ValueIds {
  return type.kind === 'int' || type.kind === 'bigint' ? new IntegerIds() : new MappedIds(isComposite(type));
}
