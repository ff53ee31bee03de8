export const lowestOf = (bits: number): number => 31 - Math.clz32(bits & -bits);

/**
 * When each point of a device last changed. A link rewrites long runs of points at once, so each group of 16 keeps
 * the time of its latest change and which points that was. A point gets a time of its own once it is left behind.
 */
export class Stamps {
  readonly #latestMs: Float64Array;
  readonly #latest: Uint16Array;
  /** By point. Allocated when the first is left behind. */
  #earlierMs: Float64Array | undefined;

  constructor(points: number) {
    this.#latestMs = new Float64Array(Math.ceil(points / 16));
    this.#latest = new Uint16Array(this.#latestMs.length);
  }

  /** `points` has a bit for each point of the group that has changed. */
  stamp(group: number, points: number, nowMs: number): void {
    if (this.#latestMs[group] === nowMs) {
      this.#latest[group] |= points;
      return;
    }
    const left = this.#latest[group] & ~points;
    if (left !== 0) this.#leave(group, left);
    this.#latestMs[group] = nowMs;
    this.#latest[group] = points;
  }

  /** 0 if it never has. */
  of(point: number): number {
    const isLatest = (this.#latest[point >> 4] >> (point & 15)) & 1;
    return isLatest ? this.#latestMs[point >> 4] : (this.#earlierMs?.[point] ?? 0);
  }

  #leave(group: number, points: number): void {
    this.#earlierMs ??= new Float64Array(this.#latestMs.length * 16);
    for (let rest = points; rest !== 0; rest &= rest - 1)
      this.#earlierMs[group * 16 + lowestOf(rest)] = this.#latestMs[group];
  }
}
