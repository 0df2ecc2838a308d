interface PanePlace {
  readonly slice: number;
  readonly firstOpen: number;
}

/** Moving this many panes costs next to nothing. Moving all, at each change of a long list, takes quadratic time. */
const cheapMoves = 256;

const byPlace = (a: PanePlace, b: PanePlace): number => a.firstOpen - b.firstOpen || a.slice - b.slice;
const nameOf = ({ firstOpen, slice }: PanePlace): string => `${firstOpen} ${slice}`;

/** Panes in order of `firstOpen`, so those of the next window come first. A long `maxDelay` makes for very many. */
export class PaneList<Pane extends PanePlace> {
  private sorted: Pane[] = [];
  /** Those before this index are gone, and are cut off now and then. */
  private head = 0;
  /** New panes that belong far from the end. They are sorted in together when the order is next needed. */
  private readonly unsorted = new Map<string, Pane>();

  all(): Pane[] {
    return this.between(-Infinity, Infinity);
  }

  /** The panes that are first open after `after`, and up to `through`. */
  between(after: number, through: number): Pane[] {
    this.settle();
    return this.sorted.slice(this.indexAfter(after), this.indexAfter(through));
  }

  /** The first that passes the test, of those that are first open after `after`. */
  find(after: number, test: (pane: Pane) => boolean): Pane | undefined {
    this.settle();
    let index = this.indexAfter(after);
    while (index < this.sorted.length && !test(this.sorted[index])) index++;
    return this.sorted.at(index);
  }

  /** The pane at a place, which is made if there is none. */
  at(place: PanePlace, create: () => Pane): Pane {
    const index = this.indexFrom(place);
    const next = this.sorted.at(index);
    if (next !== undefined && byPlace(next, place) === 0) return next;
    let pane = this.unsorted.size > 0 ? this.unsorted.get(nameOf(place)) : undefined;
    if (pane !== undefined) return pane;
    pane = create();
    if (this.sorted.length - index <= cheapMoves) this.sorted.splice(index, 0, pane);
    else this.unsorted.set(nameOf(place), pane);
    return pane;
  }

  /** Drops those that fail the test, of the panes that are first open up to `through`. It sees them in order. */
  retain(through: number, test: (pane: Pane) => boolean): void {
    const kept = this.between(-Infinity, through).filter(test);
    this.head = this.indexAfter(through) - kept.length;
    for (let i = 0; i < kept.length; i++) this.sorted[this.head + i] = kept[i];
    if (this.head * cheapMoves < this.sorted.length) return;
    this.sorted = this.sorted.slice(this.head);
    this.head = 0;
  }

  private settle(): void {
    if (this.unsorted.size === 0) return;
    this.sorted = [...this.sorted.slice(this.head), ...this.unsorted.values()].sort(byPlace);
    this.head = 0;
    this.unsorted.clear();
  }

  private indexAfter(firstOpen: number): number {
    return this.indexFrom({ firstOpen, slice: Infinity });
  }

  private indexFrom(place: PanePlace): number {
    let low = this.head;
    for (let high = this.sorted.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (byPlace(this.sorted[middle], place) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
