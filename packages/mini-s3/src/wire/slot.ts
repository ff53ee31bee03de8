// A slot is eight data bits, a status bit and a parity bit. Each bit is sent as two symbols, itself
// and then its complement, so a slot is 20 symbols: five nibbles of the packed stream.
import type { WireProfile } from "../profile.js";

/** A slot's content is its data byte, with the status bit here. */
export const STATUS = 0x100;

// What `read` gives for a slot that has no content.
export const BAD_INVERSION = -1;
export const BAD_PARITY = -2;
/** Twenty zero symbols: a unit's answer to damaged data. */
export const REFUSED = -3;

export const SLOT_NIBBLES = 5;

/** Ten symbols to five bits, or -1 where a pair is not a bit and its complement. */
const PAIRS = new Int8Array(1024).fill(-1);
for (let bits = 0; bits < 32; bits++) PAIRS[spread(bits, 5)] = bits;

function spread(bits: number, count: number): number {
  let symbols = 0;
  for (let index = 0; index < count; index++) symbols |= ((bits >> index) & 1 ? 0b01 : 0b10) << (2 * index);
  return symbols;
}

/** Reads and writes slots in a packed symbol stream. Positions are in nibbles. */
export class SlotCodec {
  readonly #symbols = new Uint32Array(512);
  readonly #contents = new Int16Array(1024).fill(BAD_PARITY);

  constructor(profile: WireProfile) {
    for (let content = 0; content < 512; content++) {
      let bits = content & STATUS;
      let parity = (profile.parity === "odd" ? 1 : 0) ^ (content >> 8);
      for (let index = 0; index < 8; index++) {
        const bit = (content >> (profile.bitOrder === "lsb-first" ? index : 7 - index)) & 1;
        bits |= bit << index;
        parity ^= bit;
      }
      bits |= parity << 9;
      this.#symbols[content] = spread(bits, 10);
      this.#contents[bits] = content;
    }
  }

  read(bytes: Uint8Array, nibble: number): number {
    const at = nibble >> 1;
    const symbols =
      ((bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16)) >> ((nibble & 1) * 4)) & 0xfffff;
    const low = PAIRS[symbols & 0x3ff];
    const high = PAIRS[symbols >> 10];
    if ((low | high) < 0) return symbols === 0 ? REFUSED : BAD_INVERSION;
    return this.#contents[low | (high << 5)];
  }

  /** `content` may be `REFUSED`. */
  write(bytes: Uint8Array, nibble: number, content: number): void {
    const at = nibble >> 1;
    const symbols = content === REFUSED ? 0 : this.#symbols[content];
    const packed =
      nibble & 1 ? (symbols << 4) | (bytes[at] & 0x0f) : symbols | ((bytes[at + 2] & 0xf0) << 16);
    bytes[at] = packed;
    bytes[at + 1] = packed >> 8;
    bytes[at + 2] = packed >> 16;
  }
}
