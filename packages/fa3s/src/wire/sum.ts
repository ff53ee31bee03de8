export const SUM_NAMES = ["weighted", "add", "negated", "xor"] as const;
/** How a frame's sum is worked out. */
export type SumName = "weighted" | "add" | "negated" | "xor";

export interface Sum {
  /** Characters that it takes at the end of a frame, the high one first. */
  readonly size: 1 | 2;
  of(bytes: Uint8Array, start: number, end: number): number;
}

/** A prime in which no two powers of 2 within a frame's length are equal or opposite. */
const MODULUS = 65_519;

function add(bytes: Uint8Array, start: number, end: number): number {
  let sum = 0;
  for (let at = start; at < end; at++) sum += bytes[at];
  return sum & 0xff;
}

export const SUMS: Readonly<Record<SumName, Sum>> = {
  // In a plain sum, two wrong bits of one column can cancel. Weighting each character by its place prevents that.
  weighted: {
    size: 2,
    of(bytes, start, end) {
      let sum = 0;
      for (let at = start; at < end; at++) sum = (sum * 256 + bytes[at]) % MODULUS;
      return (((sum * 256) % MODULUS) * 256) % MODULUS;
    },
  },
  add: { size: 1, of: add },
  negated: { size: 1, of: (bytes, start, end) => -add(bytes, start, end) & 0xff },
  xor: {
    size: 1,
    of(bytes, start, end) {
      let sum = 0;
      for (let at = start; at < end; at++) sum ^= bytes[at];
      return sum;
    },
  },
};
