import type { Row } from '../../expressions/value.js';
import type { IndexedColumn } from '../rows/column.js';
import type { JsonKind } from './scanner.js';
import type { JsonReader } from './values.js';

export interface JsonColumn {
  readonly column: IndexedColumn;
  readonly read: JsonReader;
  /** Whether values mean what they usually do, so that compiled code may read them. */
  readonly isOrdinary: boolean;
}

/**
 * Reads, from a name's opening quote, whichever of its members come next. Gives the position of a name that it cannot
 * go on with or, once the object is closed, the complement (`~`) of the position after it.
 */
export type CompiledMembers = (bytes: Buffer, view: DataView, position: number, end: number, row: Row) => number;

/** How a member last appeared. */
export interface Sighting {
  /** From the name's opening quote to the colon. */
  readonly spelling: Buffer;
  readonly kind: JsonKind;
}

/** A name in a JSON object: which columns want its value, and what has been seen of it and inside it. */
export class Member {
  /** The columns that take the whole value. */
  readonly columns: JsonColumn[] = [];
  /** The columns whose `path` leads further in. */
  readonly innerColumns: IndexedColumn[] = [];
  /** The names inside the value that are wanted or have been seen. */
  readonly members = new Map<string, Member>();
  /** Those that have been seen, in the order in which they first came. */
  readonly seenMembers: Member[] = [];
  sighting: Sighting | undefined = undefined;

  compiled: readonly CompiledMembers[] = [];
  /** Whether something was seen inside that `compiled` does not know. */
  isStale = false;
  slowReads = 0;
  compilations = 0;

  constructor(readonly path: readonly string[]) {}
}

/** Adds the member if it is not there yet. */
export function memberIn(owner: Member, name: string): Member {
  const member = owner.members.get(name) ?? new Member([...owner.path, name]);
  owner.members.set(name, member);
  return member;
}

/** The member that stands for a whole record, with every column's path beneath it. */
export function memberTreeOf(columns: readonly JsonColumn[]): Member {
  const root = new Member([]);
  for (const entry of columns) {
    let member = root;
    for (const name of entry.column.path) {
      member.innerColumns.push(entry.column);
      member = memberIn(member, name);
    }
    member.columns.push(entry);
  }
  return root;
}
