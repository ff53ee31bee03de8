// A cycle as pulse widths: the start sync, a bit and its inverse for each point, and the end mark.
import type { PulseFault } from "../errors.js";
import type { CheckedFormat } from "../unit.js";
import { type Shape, slackOf, T, UNIT } from "./ticks.js";

/** Takes each pulse once the edge that ends it has come. */
export interface PulseSink {
  pulse(isLow: boolean, ticks: number): void;
}

export interface CycleHandler {
  sync(): void;
  cycle(value: number): void;
  /** Called for the pulse that spoils a cycle, and for low pulses after it until a start sync comes. */
  fault(fault: PulseFault): void;
}

function isOdd(value: number): boolean {
  let odd = false;
  for (let rest = value | 0; rest !== 0; rest &= rest - 1) odd = !odd;
  return odd;
}

/** The point that a cycle's `index`th unit carries. */
function pointAt(index: number, { points, profile }: CheckedFormat): number {
  return profile.bitOrder === "lsb-first" ? index : points - 1 - index;
}

/** Fills `shape` with the cycle that carries `value`. */
export function cycleShape(value: number, format: CheckedFormat, shape: number[] = []): number[] {
  const { sync, oddSync, endMark } = format.profile;
  let count = 0;
  for (const width of isOdd(value) ? oddSync : sync) shape[count++] = width;
  for (let index = 0; index < format.points; index++) {
    const width = (value >>> pointAt(index, format)) & 1 ? 2 * T : T;
    shape[count++] = width;
    shape[count++] = UNIT - width;
  }
  shape[count++] = endMark;
  shape.length = count;
  return shape;
}

/** No sender holds the line low for this long, and neither does one lost pulse. */
export const SHORT_TICKS = 2 * UNIT;
/** A power of two that holds the longest start sync. */
const HISTORY = 64;
const HUNTING = -1;

/** Finds cycles in a stream of pulses. A start sync is recognised wherever it comes, so one cycle's damage ends with it. */
export class CycleDecoder implements PulseSink {
  readonly #format: CheckedFormat;
  readonly #handler: CycleHandler;
  readonly #slack: number;
  readonly #longestSync: number;
  readonly #history = new Float64Array(HISTORY).fill(Number.POSITIVE_INFINITY);
  #newest = 0;
  /** The unit that is being read. */
  #index = HUNTING;
  #bit = 0;
  #value = 0;
  #mayBeEven = false;
  #mayBeOdd = false;
  /** Pulses since the last cycle ended or was spoilt, and what spoilt it. */
  #strays = 0;
  #spoilt: PulseFault = "no-sync";

  constructor(format: CheckedFormat, handler: CycleHandler) {
    const { tolerance, sync, oddSync } = format.profile;
    this.#format = format;
    this.#handler = handler;
    this.#slack = slackOf(tolerance);
    this.#longestSync = Math.max(sync.length, oddSync.length);
  }

  /** Forgets all that has come, so that pulses from before a gap cannot join those after it. */
  reset(): void {
    this.#history.fill(Number.POSITIVE_INFINITY);
    this.#hunt("no-sync");
  }

  pulse(isLow: boolean, ticks: number): void {
    this.#newest = (this.#newest + 1) % HISTORY;
    this.#history[this.#newest] = ticks;
    if (isLow && ticks > SHORT_TICKS) {
      this.#hunt("no-sync");
      this.#handler.fault("short");
    } else if (this.#index === HUNTING) {
      this.#whileHunting(isLow);
    } else {
      const fault = isLow ? this.#readLow(ticks) : this.#readInverse(ticks);
      if (fault === undefined) return;
      this.#hunt(fault);
      this.#handler.fault(fault);
      if (!isLow) this.#whileHunting(false);
    }
  }

  #hunt(spoilt: PulseFault): void {
    this.#index = HUNTING;
    this.#strays = 0;
    this.#spoilt = spoilt;
  }

  #whileHunting(isLow: boolean): void {
    this.#strays++;
    if (isLow) {
      if (this.#strays > this.#longestSync) this.#handler.fault(this.#spoilt);
      return;
    }
    this.#mayBeEven = this.#endsWith(this.#format.profile.sync);
    this.#mayBeOdd = this.#endsWith(this.#format.profile.oddSync);
    if (!this.#mayBeEven && !this.#mayBeOdd) return;
    this.#index = 0;
    this.#value = 0;
    this.#handler.sync();
  }

  #readLow(ticks: number): PulseFault | undefined {
    const isEndMark = this.#fits(ticks, this.#format.profile.endMark);
    this.#bit = this.#bitOf(ticks);
    if (this.#index < this.#format.points) {
      if (this.#bit >= 0) return undefined;
      return isEndMark && this.#index % 8 === 0 && this.#index > 0 ? "length" : "width";
    }
    if (!isEndMark) return this.#bit >= 0 ? "length" : "width";
    if (!(isOdd(this.#value) ? this.#mayBeOdd : this.#mayBeEven)) return "parity";
    // An end mark must not serve as the beginning of a start sync too.
    this.#history[this.#newest] = Number.POSITIVE_INFINITY;
    this.#hunt("no-sync");
    this.#handler.cycle(this.#value >>> 0);
    return undefined;
  }

  #readInverse(ticks: number): PulseFault | undefined {
    const inverse = this.#bitOf(ticks);
    if (inverse < 0) return "width";
    if (inverse === this.#bit) return "inversion";
    this.#value |= this.#bit << pointAt(this.#index++, this.#format);
    return undefined;
  }

  /** -1 for a width that is neither. */
  #bitOf(ticks: number): number {
    if (this.#fits(ticks, T)) return 0;
    return this.#fits(ticks, 2 * T) ? 1 : -1;
  }

  #fits(ticks: number, width: number): boolean {
    return Math.abs(ticks - width) <= this.#slack;
  }

  #endsWith(shape: Shape): boolean {
    const first = this.#newest + HISTORY - shape.length + 1;
    for (let index = 0; index < shape.length; index++) {
      if (!this.#fits(this.#history[(first + index) % HISTORY], shape[index])) return false;
    }
    return true;
  }
}
