// Whether what a process holds stays flat.

export interface Holding {
  /** After a full collection, and without compiled code. The compiler's notes on that code are in it. */
  readonly heapMb: number;
  /** Objects, arrays and functions. Unlike the heap's size, their count owes nothing to the compiler. */
  readonly objects: number;
  readonly buffersMb: number;
  /** The compiler goes on adding this for as long as it finds paths that have become hot. */
  readonly codeMb: number;
  readonly residentMb: number;
  /** Open file descriptors. */
  readonly files: number;
  /** Sockets, timers and requests that keep the event loop alive. */
  readonly handles: number;
}

/** The allocator keeps pages, serialport keeps a little of each closed port, and a timer may be between two turns. */
const ALLOWED: Holding = {
  heapMb: 0.5,
  objects: 300,
  buffersMb: 0.1,
  codeMb: 5,
  residentMb: 20,
  files: 0,
  handles: 2,
};
/** These two are rates, for so many rounds: about a third of 20 minutes. */
const RATES: readonly (keyof Holding)[] = ["heapMb", "objects"];
const ROUNDS_OF_A_RATE = 20;
/** One round in so many is followed by a rest, which gives the floor. Each third needs one. */
export const ROUNDS_A_REST = 4;
export const FEWEST_SAMPLES = 3 * ROUNDS_A_REST;

export interface Trend {
  readonly measure: keyof Holding;
  readonly middle: number;
  readonly last: number;
  readonly isFlat: boolean;
}

/** A leak lifts the floor. But the system may take pages away for a moment, so resident memory goes by its median. */
function levelOf(measure: keyof Holding, samples: readonly Holding[]): number {
  const values = samples.map((sample) => sample[measure]).sort((a, b) => a - b);
  return values[measure === "residentMb" ? values.length >> 1 : 0];
}

/** The first third is for warming up, and the other two are compared. */
export function trends(samples: readonly Holding[]): Trend[] {
  const third = Math.floor(samples.length / 3);
  return (Object.keys(ALLOWED) as (keyof Holding)[]).map((measure) => {
    const middle = levelOf(measure, samples.slice(-2 * third, -third));
    const last = levelOf(measure, samples.slice(-third));
    const times = RATES.includes(measure) ? Math.max(1, third / ROUNDS_OF_A_RATE) : 1;
    return { measure, middle, last, isFlat: last - middle <= times * ALLOWED[measure] };
  });
}
