import type { IndexedColumn } from '../column.js';
import type { Shortcut } from './shortcuts.js';
import type { JsonReader } from './values.js';

const longestSpelling = 256;

export interface JsonColumn {
  readonly column: IndexedColumn;
  readonly read: JsonReader;
  readonly shortcut: Shortcut | undefined;
}

/** A name in a JSON object: which columns want its value, how it was last spelt, and which name followed it. */
export class Member {
  /** The columns that take the whole value. */
  readonly columns: JsonColumn[] = [];
  /** The columns whose `path` leads further in. */
  readonly innerColumns: IndexedColumn[] = [];
  /** The names known inside the value. */
  readonly members = new Map<string, Member>();
  /** Set when the value goes to one column only, and that column has a short cut. */
  shortcut: Shortcut | undefined = undefined;
  isWanted = false;
  wasSeen = false;
  /** What came first inside the value, and what came after this member, the last time. */
  first: Member | undefined = undefined;
  next: Member | undefined = undefined;

  // The spelling runs from the opening quote to the colon. It is compared eight bytes at a time, as doubles: equal
  // doubles have equal bytes except for 0 and -0, and valid JSON spells neither. The last word overlaps the one before.
  spellingLength = 0;
  private head = NaN;
  private tail = NaN;
  private middle = new Float64Array(0);

  constructor(readonly path: readonly string[]) {}

  learnSpelling(view: DataView, start: number, end: number): void {
    const length = end - start;
    if (length < 4 || length > longestSpelling) return;
    this.spellingLength = length;
    this.head = length < 8 ? view.getInt32(start, true) : view.getFloat64(start, true);
    this.tail = length < 8 ? view.getInt32(end - 4, true) : view.getFloat64(end - 8, true);
    const middleCount = Math.max(0, Math.ceil(length / 8) - 2);
    if (middleCount !== this.middle.length) this.middle = new Float64Array(middleCount);
    for (let i = 0; i < middleCount; i++) this.middle[i] = view.getFloat64(start + 8 + i * 8, true);
  }

  isSpeltAt(view: DataView, start: number, limit: number): boolean {
    const length = this.spellingLength;
    const end = start + length;
    if (length === 0 || end > limit) return false;
    if (length < 8) return view.getInt32(start, true) === this.head && view.getInt32(end - 4, true) === this.tail;
    if (view.getFloat64(start, true) !== this.head || view.getFloat64(end - 8, true) !== this.tail) return false;
    for (let i = 0, position = start + 8; position < end - 8; i++, position += 8) {
      if (view.getFloat64(position, true) !== this.middle[i]) return false;
    }
    return true;
  }
}

/** The member that stands for a whole record, with every column's path beneath it. */
export function memberTreeOf(columns: readonly JsonColumn[]): Member {
  const root = new Member([]);
  const wanted = new Set<Member>();
  for (const entry of columns) {
    let member = root;
    for (const name of entry.column.path) {
      member.innerColumns.push(entry.column);
      const inner = member.members.get(name) ?? new Member([...member.path, name]);
      member.members.set(name, inner);
      wanted.add((member = inner));
    }
    member.columns.push(entry);
  }
  for (const member of wanted) {
    member.isWanted = true;
    if (member.columns.length === 1 && member.innerColumns.length === 0) member.shortcut = member.columns[0].shortcut;
  }
  return root;
}
