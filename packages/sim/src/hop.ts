import type { Clock, Timer } from "@fieldloom/core";
import { sendJunk } from "./cabling.js";
import type { Damage } from "./faults.js";
import type { Random } from "./random.js";

/** A fault as it acts on a hop. */
export interface Impairment {
  readonly damage: Damage;
  readonly delayUs: number;
}

interface Transmission {
  bytes: Uint8Array;
  arrivesUs: number;
  next: Transmission | undefined;
}

/** More transmissions than this under way on one hop are lost. */
const MAX_IN_FLIGHT = 16_384;

/** One direction of one cable. A transmission arrives whole, at the time of its last symbol. */
export class Hop {
  readonly impairments: Impairment[] = [];
  readonly #clock: Clock;
  readonly #byteUs: number;
  readonly #deliver: (bytes: Uint8Array) => void;
  readonly #arrival: Timer;
  #busyUntilUs = 0;
  #jammers = 0;
  #inFlight = 0;
  #head: Transmission | undefined;
  #tail: Transmission | undefined;
  /** The last one delivered, kept so that a steady cycle allocates nothing. */
  #spare: Transmission | undefined;

  constructor(clock: Clock, byteUs: number, deliver: (bytes: Uint8Array) => void) {
    this.#clock = clock;
    this.#byteUs = byteUs;
    this.#deliver = deliver;
    this.#arrival = clock.timer(() => this.#arrive());
  }

  transmit(bytes: Uint8Array, repeatDelayUs: number | undefined): void {
    if (this.#jammers === 0) this.#enqueue(bytes, repeatDelayUs);
  }

  /** Fills the hop with junk in place of the station's signal, until the returned function is called. */
  jam(random: Random, isPowered: () => boolean): () => void {
    const stop = sendJunk(this.#clock, this.#byteUs, random, (junk) => {
      if (isPowered() && this.#busyUntilUs <= this.#clock.nowUs) this.#enqueue(junk, undefined);
    });
    this.#jammers++;
    return () => {
      stop();
      this.#jammers--;
    };
  }

  #enqueue(bytes: Uint8Array, repeatDelayUs: number | undefined): void {
    if (this.#inFlight >= MAX_IN_FLIGHT) return;
    const lineUs = bytes.length * this.#byteUs;
    let arrivesUs = Math.max(this.#clock.nowUs + (repeatDelayUs ?? lineUs), this.#busyUntilUs + lineUs);
    this.#busyUntilUs = arrivesUs;
    for (const impairment of this.impairments) arrivesUs += impairment.delayUs;

    const spare = this.#spare?.bytes.length === bytes.length ? this.#spare : undefined;
    const transmission = spare ?? { bytes: new Uint8Array(bytes.length), arrivesUs, next: undefined };
    this.#spare = undefined;
    transmission.bytes.set(bytes);
    transmission.arrivesUs = arrivesUs;
    transmission.next = undefined;
    if (this.#inFlight++ === 0) {
      this.#head = transmission;
      this.#arrival.set(arrivesUs);
    } else {
      (this.#tail as Transmission).next = transmission;
    }
    this.#tail = transmission;
  }

  #arrive(): void {
    const transmission = this.#head as Transmission;
    this.#head = transmission.next;
    this.#inFlight--;
    if (this.#head) this.#arrival.set(this.#head.arrivesUs);
    let arrives = true;
    for (const { damage } of this.impairments) arrives &&= damage(transmission.bytes);
    if (arrives) this.#deliver(transmission.bytes);
    this.#spare = transmission;
  }
}
