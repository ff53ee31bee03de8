// The original line: HDLC flags and zero-bit insertion, then CMI. A bit is two symbols: a 0 changes
// level in the middle, and a 1 keeps one level, the opposite of the last 1's.
import type { WireProfile } from "../profile.js";
import { type FrameSink, type LineCode, MAX_FRAME_BYTES } from "./line-code.js";

const FLAG = 0x7e;
const FLAG_ONES = 6;
const ABORT_ONES = 7;
/** In the table, a byte that holds a flag, an abort or a violation, and must be read pair by pair. */
const EVENT = -1;

/** The decoder's state is the run of ones so far, times two, plus the last 1's level. */
function buildTable(zero: number): Int16Array {
  const table = new Int16Array(16 * 256).fill(EVENT);
  for (let index = 0; index < table.length; index++) {
    let [ones, level, bits, count] = [index >> 9, (index >> 8) & 1, 0, 0];
    let pairs = 0;
    for (; pairs < 4 && ones < FLAG_ONES; pairs++) {
      const pair = (index >> (2 * pairs)) & 3;
      if (pair === zero) {
        if (ones !== 5) count++;
        ones = 0;
      } else if (pair === (level ? 0 : 3)) {
        level ^= 1;
        ones++;
        bits |= 1 << count++;
      } else break;
    }
    if (pairs === 4) table[index] = bits | (count << 4) | (((ones << 1) | level) << 7);
  }
  return table;
}

const TABLES = new Map<number, Int16Array>();

class Decoder {
  readonly #sink: FrameSink;
  readonly #zero: number;
  readonly #table: Int16Array;
  readonly #frame = new Uint8Array(MAX_FRAME_BYTES + 1);
  /** -1 while hunting for a flag. */
  #length = -1;
  #state = 0;
  #bits = 0;
  #count = 0;
  /** Where in the present chunk the last flag ended. */
  #flagAt = -1;

  constructor(sink: FrameSink, zero: number) {
    this.#sink = sink;
    this.#zero = zero;
    this.#table = TABLES.get(zero) ?? buildTable(zero);
    TABLES.set(zero, this.#table);
  }

  push(chunk: Uint8Array): void {
    this.#flagAt = -1;
    for (let at = this.#plainRun(chunk, 0); at < chunk.length; at = this.#plainRun(chunk, at + 1)) {
      for (let shift = 0; shift < 8; shift += 2) this.#pair((chunk[at] >> shift) & 3, at, chunk.length);
    }
  }

  /** Reads bytes for as long as they hold only data, and returns where it stopped. */
  #plainRun(chunk: Uint8Array, from: number): number {
    if (this.#length < 0) return from;
    const [table, frame] = [this.#table, this.#frame];
    let state = this.#state;
    let bits = this.#bits;
    let count = this.#count;
    let length = this.#length;
    let at = from;
    for (; at < chunk.length && length < MAX_FRAME_BYTES; at++) {
      const entry = table[(state << 8) | chunk[at]];
      if (entry === EVENT) break;
      state = entry >> 7;
      bits |= (entry & 15) << count;
      count += (entry >> 4) & 7;
      if (count < 8) continue;
      frame[length++] = bits;
      bits >>= 8;
      count -= 8;
    }
    this.#state = state;
    this.#bits = bits;
    this.#count = count;
    this.#length = length;
    return at;
  }

  #pair(pair: number, at: number, chunkBytes: number): void {
    const ones = this.#state >> 1;
    const level = this.#state & 1;
    if (pair === 0 || pair === 3) {
      // A level that repeats spoils the frame, but still counts towards a flag: a new sender may begin on either.
      if ((pair & 1) === level || ones + 1 >= ABORT_ONES) this.#abandon();
      this.#state = (Math.min(ones + 1, ABORT_ONES) << 1) | (pair & 1);
      this.#append(1);
      return;
    }
    this.#state = level;
    if (pair !== this.#zero) this.#abandon();
    else if (ones === FLAG_ONES) this.#flag(at, chunkBytes);
    else if (ones !== 5) this.#append(0);
  }

  #append(bit: number): void {
    if (this.#length < 0) return;
    this.#bits |= bit << this.#count;
    if (++this.#count < 8) return;
    this.#frame[this.#length++] = this.#bits;
    this.#bits = 0;
    this.#count = 0;
    if (this.#length > MAX_FRAME_BYTES) this.#abandon();
  }

  #flag(at: number, chunkBytes: number): void {
    // Seven of the flag's bits have gone in as if they were data.
    if (this.#length >= 2 && this.#count === 7)
      this.#sink.frame(this.#frame, this.#length, this.#flagAt === 1 && at === chunkBytes - 1);
    else this.#abandon();
    this.#flagAt = at;
    this.#length = 0;
    this.#bits = 0;
    this.#count = 0;
  }

  /** The idle between two frames is shorter than two bytes, and no error. */
  #abandon(): void {
    if (this.#length >= 2) this.#sink.broken();
    this.#length = -1;
  }
}

const scratch = new Uint8Array(Math.ceil(MAX_FRAME_BYTES * 2.4) + 8);

function encode(frame: Uint8Array, zero: number): Uint8Array {
  let pairs = 0;
  let level = 0;
  let ones = 0;
  const put = (bit: number): void => {
    level ^= bit;
    if ((pairs & 3) === 0) scratch[pairs >> 2] = 0;
    scratch[pairs >> 2] |= (bit ? level * 3 : zero) << (2 * (pairs & 3));
    pairs++;
  };
  for (let bit = 0; bit < 8; bit++) put((FLAG >> bit) & 1);
  for (let index = 0; index < frame.length * 8; index++) {
    const bit = (frame[index >> 3] >> (index & 7)) & 1;
    put(bit);
    ones = bit ? ones + 1 : 0;
    if (ones < 5) continue;
    put(0);
    ones = 0;
  }
  for (let bit = 0; bit < 8; bit++) put((FLAG >> bit) & 1);
  while (pairs & 3) put(1);
  return scratch.slice(0, pairs >> 2);
}

export function synchronous({ cmiZero }: WireProfile): LineCode {
  // A pair's first symbol is its low bit.
  const zero = cmiZero === "low-high" ? 0b10 : 0b01;
  return {
    encode: (frame) => encode(frame, zero),
    decoder: (sink) => {
      const decoder = new Decoder(sink, zero);
      return (chunk) => decoder.push(chunk);
    },
    usualGrowth: 2,
    worstGrowth: 2.4,
  };
}
