/** A small seeded generator (mulberry32), so that a seed always gives the same expressions. */
export class Random {
  constructor(seed) {
    this.state = seed;
  }

  fraction() {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }

  /** Both ends are included. */
  integer(least, most) {
    return least + Math.floor(this.fraction() * (most - least + 1));
  }

  chance(probability) {
    return this.fraction() < probability;
  }

  pick(choices) {
    return choices[this.integer(0, choices.length - 1)];
  }

  digits(count) {
    return Array.from({ length: count }, () => this.integer(0, 9)).join('');
  }
}
