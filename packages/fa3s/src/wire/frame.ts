// The three frames. Each is a code, the refresh's number (low byte first), a body and the sum.
import type { Framing } from "@fieldloom/core/internal";
import type { WireProfile } from "../profile.js";
import { bitOf, countOf, MAX_SLAVES, type Points } from "../stations.js";
import { Scratch } from "./characters.js";
import { SUMS, type Sum } from "./sum.js";

/** The master's outputs. A slave that is neither selected nor held puts its outputs in their fail-safe state. */
export interface Select {
  number: number;
  points: Points;
  selected: number;
  held: number;
  /** By station, from 1 at index 0. Only those of selected stations are on the wire. */
  readonly outputs: Uint32Array;
}

/** The master's call for inputs. The highest station of the chain answers first. */
export interface Poll {
  number: number;
  chain: number;
}

export interface Reply {
  number: number;
  station: number;
  points: Points;
  /** It drives the outputs of the selecting frame with this number. */
  hasTaken: boolean;
  /** Its outputs dropped without the master's word, and it has not been left out of a selecting frame since. */
  hasTripped: boolean;
  inputs: number;
}

/** A frame is valid during the call only. */
export interface FrameListener {
  select?(frame: Select, nowUs: number): void;
  poll?(frame: Poll, nowUs: number): void;
  reply?(frame: Reply, nowUs: number): void;
}

const BODY = 3;
const SELECT_DATA = BODY + 3;
const REPLY_DATA = BODY + 1;
const STATUS = { station: 0x07, wide: 0x08, taken: 0x10, tripped: 0x20, unused: 0xc0 } as const;

export const nextNumber = (number: number): number => (number + 1) & 0xffff;

function readLowFirst(bytes: Uint8Array, at: number, size: number): number {
  let value = 0;
  for (let index = 0; index < size; index++) value |= bytes[at + index] << (8 * index);
  return value >>> 0;
}

function writeLowFirst(bytes: Uint8Array, at: number, size: number, value: number): number {
  for (let index = 0; index < size; index++) bytes[at + index] = value >>> (8 * index);
  return at + size;
}

/** Writes, finds and reads frames. What it returns is valid until its next call. */
export class FrameCodec implements Framing {
  readonly maxBytes: number;
  readonly pollSize: number;
  readonly #codes: WireProfile["kindCodes"];
  readonly #sum: Sum;
  readonly #out: Scratch;
  readonly #select = emptySelect();
  readonly #poll: Poll = { number: 0, chain: 0 };
  readonly #reply = emptyReply();

  constructor(profile: WireProfile) {
    this.#codes = profile.kindCodes;
    this.#sum = SUMS[profile.sum];
    this.maxBytes = this.selectSize(MAX_SLAVES, 32);
    this.pollSize = BODY + 1 + this.#sum.size;
    this.#out = new Scratch(this.maxBytes);
  }

  selectSize(slaves: number, points: number): number {
    return SELECT_DATA + (slaves * points) / 8 + this.#sum.size;
  }

  replySize(points: number): number {
    return REPLY_DATA + points / 8 + this.#sum.size;
  }

  select({ number, points, selected, held, outputs }: Select): Uint8Array {
    const { bytes } = this.#out;
    bytes[BODY] = points;
    bytes[BODY + 1] = selected;
    bytes[BODY + 2] = held;
    let at = SELECT_DATA;
    for (let station = 1; station <= MAX_SLAVES; station++) {
      if (selected & bitOf(station)) at = writeLowFirst(bytes, at, points / 8, outputs[station - 1]);
    }
    return this.#seal(this.#codes.select, number, at);
  }

  poll(number: number, chain: number): Uint8Array {
    this.#out.bytes[BODY] = chain;
    return this.#seal(this.#codes.poll, number, BODY + 1);
  }

  reply({ number, station, points, hasTaken, hasTripped, inputs }: Reply): Uint8Array {
    const { bytes } = this.#out;
    bytes[BODY] =
      (station - 1) |
      (points === 32 ? STATUS.wide : 0) |
      (hasTaken ? STATUS.taken : 0) |
      (hasTripped ? STATUS.tripped : 0);
    return this.#seal(this.#codes.reply, number, writeLowFirst(bytes, REPLY_DATA, points / 8, inputs));
  }

  measure(bytes: Uint8Array, start: number, end: number): number | "more" | "no" {
    const size = this.sizeAt(bytes, start, end);
    if (typeof size !== "number") return size;
    if (start + size > end) return "more";
    const sumAt = start + size - this.#sum.size;
    const sent = this.#sum.size === 2 ? (bytes[sumAt] << 8) | bytes[sumAt + 1] : bytes[sumAt];
    return sent === this.#sum.of(bytes, start, sumAt) ? size : "no";
  }

  /** Reads a frame that `measure` has accepted. */
  read(bytes: Uint8Array, start: number, listener: FrameListener, nowUs: number): void {
    const number = readLowFirst(bytes, start + 1, 2);
    const first = bytes[start + BODY];
    if (bytes[start] === this.#codes.reply) {
      const reply = this.#reply;
      reply.number = number;
      reply.station = (first & STATUS.station) + 1;
      reply.points = first & STATUS.wide ? 32 : 16;
      reply.hasTaken = (first & STATUS.taken) !== 0;
      reply.hasTripped = (first & STATUS.tripped) !== 0;
      reply.inputs = readLowFirst(bytes, start + REPLY_DATA, reply.points / 8);
      listener.reply?.(reply, nowUs);
    } else if (bytes[start] === this.#codes.poll) {
      this.#poll.number = number;
      this.#poll.chain = first;
      listener.poll?.(this.#poll, nowUs);
    } else {
      const select = this.#select;
      select.number = number;
      select.points = first as Points;
      select.selected = bytes[start + BODY + 1];
      select.held = bytes[start + BODY + 2];
      for (let station = 1, at = start + SELECT_DATA; station <= MAX_SLAVES; station++) {
        const size = select.selected & bitOf(station) ? first / 8 : 0;
        select.outputs[station - 1] = readLowFirst(bytes, at, size);
        at += size;
      }
      listener.select?.(select, nowUs);
    }
  }

  /** The size of the frame that begins at `start`, whatever its sum. */
  sizeAt(bytes: Uint8Array, start: number, end: number): number | "more" | "no" {
    const code = bytes[start];
    if (code === this.#codes.poll) return this.pollSize;
    if (code === this.#codes.reply) {
      if (start + REPLY_DATA > end) return "more";
      const status = bytes[start + BODY];
      return status & STATUS.unused ? "no" : this.replySize(status & STATUS.wide ? 32 : 16);
    }
    if (code !== this.#codes.select) return "no";
    if (start + SELECT_DATA > end) return "more";
    const points = bytes[start + BODY];
    const selected = bytes[start + BODY + 1];
    const isPlausible = (points === 16 || points === 32) && (selected & bytes[start + BODY + 2]) === 0;
    return isPlausible ? this.selectSize(countOf(selected), points) : "no";
  }

  #seal(code: number, number: number, end: number): Uint8Array {
    const { bytes } = this.#out;
    bytes[0] = code;
    writeLowFirst(bytes, 1, 2, number);
    const sum = this.#sum.of(bytes, 0, end);
    bytes[end] = sum >> 8;
    bytes[end + this.#sum.size - 1] = sum;
    return this.#out.first(end + this.#sum.size);
  }
}

export function emptySelect(): Select {
  return { number: 0, points: 32, selected: 0, held: 0, outputs: new Uint32Array(MAX_SLAVES) };
}

export function emptyReply(): Reply {
  return { number: 0, station: 1, points: 32, hasTaken: false, hasTripped: false, inputs: 0 };
}
