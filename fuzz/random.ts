/** Mulberry32. It is set anew for each input, so that an input depends only on the seed and its number. */
export class Random {
  /** If not 0, a text is mutated by a run of this many characters. */
  readonly stretch: number;
  #state = 0;

  constructor(stretch = 0) {
    this.stretch = stretch;
  }

  reset(seed: number, index: number): void {
    this.#state = Math.imul(seed, 0x9e3779b1);
    this.#state = this.#next() ^ index;
    this.#state = this.#next() | 0;
  }

  /** From 0 up to, and not including, `end`. */
  below(end: number): number {
    return Math.floor((this.#next() / 2 ** 32) * end);
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<T>(items: ArrayLike<T>): T {
    return items[this.below(items.length)];
  }

  /** How many changes to make: mostly one, and at times many. */
  changes(): number {
    return this.oneIn(3) ? 2 + this.below(this.oneIn(8) ? 8 : 2) : 1;
  }

  #next(): number {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 15), this.#state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return (mixed ^ (mixed >>> 14)) >>> 0;
  }
}
