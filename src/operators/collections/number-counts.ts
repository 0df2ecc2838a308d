import { mix } from './hash.js';

const fewestPlaces = 4;
/** A small table grows in larger steps, as those of partial totals start afresh at each flush. */
const mostPlacesToQuadruple = 64;
const double = new Float64Array(1);
const words = new Int32Array(double.buffer);

/** With -0 the engine keeps the array as plain doubles from the start. */
const emptyCells = (places: number): number[] => new Array<number>(2 * places).fill(-0);

/**
 * A count for each number but NaN, in one array of pairs with open addressing. A Map takes three times as long over
 * the same changes, since each of its lookups reads several places and its deletions keep rebuilding it.
 */
export class NumberCounts {
  size = 0;
  /** A number and its count. A count of 0 marks a free place. */
  private cells = emptyCells(fewestPlaces);

  /** Gives the count that the number had before. */
  add(value: number, change: number): number {
    const { cells } = this;
    const at = placeIn(cells, value);
    const before = cells[at + 1];
    cells[at] = value + 0;
    cells[at + 1] = before + change;
    if (before === 0) {
      if (3 * ++this.size > cells.length)
        this.resize(cells.length > 2 * mostPlacesToQuadruple ? cells.length : 2 * cells.length);
    } else if (before + change === 0) {
      this.closeGap(at);
      if (32 * --this.size < cells.length && cells.length > 2 * fewestPlaces) this.resize(cells.length / 4);
    }
    return before + 0;
  }

  forEach(visit: (count: number, value: number) => void): void {
    const { cells } = this;
    for (let at = 0; at < cells.length; at += 2) if (cells[at + 1] !== 0) visit(cells[at + 1], cells[at]);
  }

  /** Moves back each later number that would no longer be found from its home. */
  private closeGap(gap: number): void {
    const { cells } = this;
    const mask = cells.length - 2;
    for (let at = (gap + 2) & mask; cells[at + 1] !== 0; at = (at + 2) & mask) {
      if (((at - hashOf(cells[at], mask)) & mask) < ((at - gap) & mask)) continue;
      cells[gap] = cells[at];
      cells[gap + 1] = cells[at + 1];
      cells[(gap = at) + 1] = 0;
    }
  }

  private resize(places: number): void {
    const old = this.cells;
    const cells = (this.cells = emptyCells(places));
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      const at = placeIn(cells, old[from]);
      cells[at] = old[from];
      cells[at + 1] = old[from + 1];
    }
  }
}

/** Each size of table has a hash of its own, or filling one in the order of a larger one would make long runs. */
function hashOf(value: number, mask: number): number {
  double[0] = value + 0;
  return mix((Math.imul(words[0], 0x9e3779b1) ^ words[1]) + mask) & mask;
}

function placeIn(cells: readonly number[], value: number): number {
  const mask = cells.length - 2;
  let at = hashOf(value, mask);
  while (cells[at + 1] !== 0 && cells[at] !== value) at = (at + 2) & mask;
  return at;
}
