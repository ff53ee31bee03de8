/** Builds a message back to front, so that each header is written when its length is known. */
export class Writer {
  #buffer = new Uint8Array(512);
  #at = this.#buffer.length;

  get length(): number {
    return this.#buffer.length - this.#at;
  }

  /** Valid until the next `clear`. */
  view(): Uint8Array {
    return this.#buffer.subarray(this.#at);
  }

  clear(): this {
    this.#at = this.#buffer.length;
    return this;
  }

  byte(value: number): void {
    if (this.#at === 0) this.#grow(1);
    this.#buffer[--this.#at] = value;
  }

  bytes(values: ArrayLike<number>): void {
    if (this.#at < values.length) this.#grow(values.length);
    this.#at -= values.length;
    this.#buffer.set(values, this.#at);
  }

  /** Puts a BER header, in its shortest definite form, before the last `length` bytes written. */
  header(tag: number, isConstructed: boolean, length: number): void {
    if (length < 0x80) {
      this.byte(length);
    } else {
      let count = 0;
      for (let rest = length; rest > 0; rest >>>= 8, count++) this.byte(rest & 0xff);
      this.byte(0x80 | count);
    }
    const number = tag >> 8;
    if (number >= 0x1f) {
      this.byte(number & 0x7f);
      for (let rest = number >> 7; rest > 0; rest >>= 7) this.byte(0x80 | (rest & 0x7f));
    }
    this.byte((tag & 0xc0) | (isConstructed ? 0x20 : 0) | Math.min(number, 0x1f));
  }

  #grow(more: number): void {
    const written = this.view();
    this.#buffer = new Uint8Array(2 * (this.#buffer.length + more));
    this.#at = this.#buffer.length - written.length;
    this.#buffer.set(written, this.#at);
  }
}

/** Always a copy. */
export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export const fromHex = (hex: string): Uint8Array =>
  Uint8Array.from(hex.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
