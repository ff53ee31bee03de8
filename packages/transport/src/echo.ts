/** Skips the copy of its own bytes that a two-wire adapter hands back. */
export class EchoFilter {
  #owed = 0;
  #dueUs = 0;

  /** The echo of these bytes is complete by `dueUs`. */
  sent(count: number, nowUs: number, dueUs: number): void {
    this.#owed = count + (nowUs > this.#dueUs ? 0 : this.#owed);
    this.#dueUs = dueUs;
  }

  /** Goes by count, not content, so that a damaged echo is skipped too. An overdue echo is given up. */
  strip(bytes: Uint8Array, nowUs: number): Uint8Array {
    const count = nowUs > this.#dueUs ? 0 : Math.min(this.#owed, bytes.length);
    this.#owed -= count;
    return bytes.subarray(count);
  }
}
