// Pulses as the bytes of a line: samples on the simulated bus, and characters on a UART. The line idles high.
import type { LineTiming } from "@fieldloom/core/internal";
import type { WireProfile } from "../profile.js";
import type { PulseSink } from "./cycle.js";
import { lengthOf, type Shape, T, UNIT } from "./ticks.js";

export interface Signal {
  readonly tickUs: number;
  /** How long the line has been low at the end of what has been read. */
  readonly lowTicks: number;
  /** Of a shape that ends with a low pulse. The bytes are valid until the next call. */
  write(shape: Shape): Uint8Array;
  /** `nowUs` is when the last byte ended. */
  read(bytes: Uint8Array, nowUs: number, sink: PulseSink): void;
  /** Drops a pulse that has not ended. */
  reset(): void;
}

/** Eight samples to a byte, the first in bit 0. Nothing is sent while the line idles. */
class Samples implements Signal {
  readonly tickUs: number;
  readonly #byteUs: number;
  readonly #perTick: number;
  #bytes = new Uint8Array(0);
  /** The pulse that has not ended yet, and its samples so far. */
  #isLow = false;
  #run = 0;
  #readUntilUs = Number.POSITIVE_INFINITY;

  constructor(byteUs: number, tickUs: number) {
    this.tickUs = tickUs;
    this.#byteUs = byteUs;
    this.#perTick = (8 * tickUs) / byteUs;
  }

  get lowTicks(): number {
    return this.#isLow ? this.#run / this.#perTick : 0;
  }

  reset(): void {
    this.#isLow = false;
    this.#run = 0;
  }

  write(shape: Shape): Uint8Array {
    // At least one high sample follows, to show where the last pulse ends.
    const length = (Math.round(lengthOf(shape) * this.#perTick) >> 3) + 1;
    if (this.#bytes.length !== length) this.#bytes = new Uint8Array(length);
    const bytes = this.#bytes.fill(0xff);
    for (let index = 0, tick = 0; index < shape.length; tick += shape[index++]) {
      if (index % 2 === 1) continue;
      const end = Math.round((tick + shape[index]) * this.#perTick);
      for (let at = Math.round(tick * this.#perTick); at < end; at++) bytes[at >> 3] &= ~(1 << (at & 7));
    }
    return bytes;
  }

  read(bytes: Uint8Array, nowUs: number, sink: PulseSink): void {
    const idle = 8 * ((nowUs - this.#readUntilUs) / this.#byteUs - bytes.length);
    this.#readUntilUs = nowUs;
    if (idle >= 0.5) {
      if (this.#isLow) this.#edge(sink);
      this.#run += idle;
    }
    for (let index = 0; index < bytes.length; index++) {
      for (let at = 0; at < 8; ) {
        const others = (this.#isLow ? bytes[index] : bytes[index] ^ 0xff) >> at;
        const same = others === 0 ? 8 - at : 31 - Math.clz32(others & -others);
        this.#run += same;
        at += same;
        if (others !== 0) this.#edge(sink);
      }
    }
  }

  #edge(sink: PulseSink): void {
    if (this.#run > 0) sink.pulse(this.#isLow, this.#run / this.#perTick);
    this.#isLow = !this.#isLow;
    this.#run = 0;
  }
}

/** A 7N1 character is one unit: a low start bit, seven bits from bit 0, and a high stop bit. */
class Characters implements Signal {
  readonly tickUs: number;
  readonly lowTicks = 0;
  #bytes = new Uint8Array(0);

  constructor(byteUs: number) {
    this.tickUs = byteUs / UNIT;
  }

  /** Every pulse ends within its character. */
  reset(): void {}

  write(shape: Shape): Uint8Array {
    const length = Math.ceil(lengthOf(shape) / UNIT);
    if (this.#bytes.length !== length) this.#bytes = new Uint8Array(length);
    const bytes = this.#bytes.fill(0x7f);
    for (let index = 0, tick = 0; index < shape.length; tick += shape[index++]) {
      const lowBits = ((1 << shape[index]) - 1) << (tick % UNIT);
      if (index % 2 === 0) bytes[Math.floor(tick / UNIT)] &= ~(lowBits >> 1);
    }
    return bytes;
  }

  /** A host cannot see the time between characters, so each is read as if the next followed at once. */
  read(bytes: Uint8Array, _nowUs: number, sink: PulseSink): void {
    for (const character of bytes) {
      const levels = ((character & 0x7f) << 1) | (1 << (UNIT - 1));
      for (let tick = 1, start = 0; tick <= UNIT; tick++) {
        const level = (levels >> start) & 1;
        if (((levels >> tick) & 1) === level) continue;
        sink.pulse(level === 0, tick - start);
        start = tick;
      }
    }
  }
}

export function signalOn({ medium, byteUs }: LineTiming, { pulseUs }: WireProfile): Signal {
  return medium === "uart" ? new Characters(byteUs) : new Samples(byteUs, pulseUs / T);
}
