export interface BackOffTimes {
  readonly firstUs?: number;
  readonly longestUs?: number;
  /** A connection that lasted this long starts the waits afresh. */
  readonly stableUs?: number;
}

/** The waits between attempts to connect. Each is twice the one before, until a connection has lasted. */
export class BackOff {
  readonly #firstUs: number;
  readonly #longestUs: number;
  readonly #stableUs: number;
  #waitUs: number;

  constructor({ firstUs = 100e3, longestUs = 5e6, stableUs = 1e6 }: BackOffTimes = {}) {
    this.#firstUs = this.#waitUs = firstUs;
    this.#longestUs = longestUs;
    this.#stableUs = stableUs;
  }

  /** `lastedUs` is how long the lost connection was up. A peer that accepts us and then throws us out is not hurried. */
  nextUs(lastedUs = 0): number {
    const waitUs = lastedUs >= this.#stableUs ? this.#firstUs : this.#waitUs;
    this.#waitUs = Math.min(2 * waitUs, this.#longestUs);
    return waitUs;
  }
}
