// Faults of a line that carries data in the widths of its pulses. A pulse is a run of equal symbols, low or high.

/** Damages one pulse of a transmission. The pulses after it keep their times. */
export type PulseFault = {
  /** Counted from 0. A transmission with no such pulse is spared. Default: one at random. */
  readonly pulse?: number;
  /** The probability that a transmission is hit. Default 1. */
  readonly rate?: number;
  /** How many are hit in all. Default 1, or with a `rate` no limit. */
  readonly times?: number;
} & (
  | {
      /**
       * `stretch` and `shorten` move its trailing edge by `symbols`, at its neighbour's cost or gain.
       * `add-pulse` inverts that many in its middle, and always leaves one at each end.
       */
      readonly kind: "stretch" | "shorten" | "add-pulse";
      readonly symbols: number;
    }
  | {
      /** It takes its neighbours' level. */
      readonly kind: "drop-pulse";
    }
);

function levelAt(bytes: Uint8Array, position: number): number {
  return (bytes[position >> 3] >> (position & 7)) & 1;
}

function fill(bytes: Uint8Array, level: number, start: number, end: number): void {
  for (let position = start; position < Math.min(end, bytes.length * 8); position++) {
    if (levelAt(bytes, position) !== level) bytes[position >> 3] ^= 1 << (position & 7);
  }
}

/** Where each pulse begins, and then where the last one ends. */
export function edgesOf(bytes: Uint8Array): number[] {
  const edges = [0];
  for (let position = 1; position <= bytes.length * 8; position++) {
    if (position === bytes.length * 8 || levelAt(bytes, position) !== levelAt(bytes, position - 1))
      edges.push(position);
  }
  return edges;
}

/** Damages the pulse that lies in `[start, end)`. */
export function changePulse(bytes: Uint8Array, start: number, end: number, change: PulseFault): void {
  const level = levelAt(bytes, start);
  switch (change.kind) {
    case "stretch":
      fill(bytes, level, end, end + change.symbols);
      break;
    case "shorten":
      fill(bytes, 1 - level, Math.max(start, end - change.symbols), end);
      break;
    case "add-pulse": {
      const width = Math.min(change.symbols, end - start - 2);
      const first = start + ((end - start - width) >> 1);
      fill(bytes, 1 - level, first, first + width);
      break;
    }
    case "drop-pulse":
      fill(bytes, 1 - level, start, end);
  }
}
