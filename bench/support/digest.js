function hashOf(text, multiplier) {
  let hash = 1;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), multiplier);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** Sums up rows: their number, the events they count, and a digest that ignores the order of rows and fields. */
export class Digest {
  #sums = new Uint32Array(2);
  #rows = 0;
  #counted = 0;

  add(row) {
    const text = JSON.stringify(row, Object.keys(row).sort());
    this.#sums[0] += hashOf(text, 0x9e3779b1);
    this.#sums[1] += hashOf(text, 0x85ebca6b);
    this.#rows++;
    this.#counted += row.n ?? 1;
  }

  get result() {
    return { rows: this.#rows, counted: this.#counted, digest: this.#sums.join('-') };
  }
}
