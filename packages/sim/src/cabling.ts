import type { Clock } from "@fieldloom/core/internal";
import type { Hops, LineFault } from "./faults.js";
import type { Impairment } from "./hop.js";
import type { Random } from "./random.js";

/** One station's connection to one network. */
export interface Tap {
  readonly station: string;
  /** While above 0, the station is unplugged and the cable joined through. */
  bypasses: number;
  receive(port: number, bytes: Uint8Array): void;
  /** Traces a fault that only the medium can see. */
  report(code: string, message: string): void;
}

/** The cables of one network. Members are numbered in their order. */
export interface Cabling {
  transmit(member: number, port: number, bytes: Uint8Array, repeatDelayUs: number | undefined): void;
  /** Puts a fault on the cable after a member. Returns a function that takes it off. */
  impair(member: number, fault: Pick<LineFault, "kind"> & Hops, impairment: Impairment): () => void;
  /** Has a member send junk in place of its signal. Returns a function that ends it. */
  jam(member: number, random: Random, isPowered: () => boolean): () => void;
}

const JUNK_BYTES = 64;

/** Calls `send` with random bytes at the line's rate, until the returned function is called. */
export function sendJunk(
  clock: Clock,
  byteUs: number,
  random: Random,
  send: (junk: Uint8Array) => void,
): () => void {
  const junk = new Uint8Array(JUNK_BYTES);
  const timer = clock.timer(() => {
    for (let index = 0; index < junk.length; index++) junk[index] = random() * 256;
    send(junk);
    timer.set(clock.nowUs + junk.length * byteUs);
  });
  timer.set(clock.nowUs);
  return () => timer.clear();
}

/** Adds an item to a list, and returns a function that takes it out. */
export function lend<T>(list: T[], item: T): () => void {
  list.push(item);
  return () => void list.splice(list.indexOf(item), 1);
}

export function all(steps: readonly (() => void)[]): () => void {
  return () => {
    for (const step of steps) step();
  };
}
