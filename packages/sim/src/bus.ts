import { EndpointRunner, FieldloomError, type Member, type Tracer } from "@fieldloom/core";
import { badFault, damageOf, type Fault, type LineFault, type StationFault } from "./faults.js";
import { Hop } from "./hop.js";
import { type Random, randomStream } from "./random.js";
import { VirtualClock } from "./virtual-clock.js";

export interface BusOptions {
  /** Decides every random fault: a whole number from 0 to 4294967295. Default 1. */
  readonly seed?: number;
  readonly tracer?: Tracer;
  /** Called when a `dead` fault takes a station's power away or gives it back. */
  readonly onPower?: (station: string, powered: boolean) => void;
}

export interface LoopOptions {
  readonly name: string;
  /** Symbols a second. */
  readonly bitRate: number;
  /** In the order of the cable: port 0 of each sends to port 0 of the next, and the last to the first. */
  readonly members: readonly Member[];
}

/** One station's connection to one network. */
interface Tap {
  readonly runner: EndpointRunner;
  readonly outgoing: Hop;
  bypasses: number;
}

/** Any number of networks on one virtual clock. The same seed and calls give the same trace. */
export class SimulatedBus {
  readonly clock: VirtualClock = new VirtualClock();
  readonly #options: BusOptions;
  readonly #networks = new Map<string, Tap[]>();
  readonly #active = new Map<() => void, Fault>();
  #injected = 0;

  constructor(options: BusOptions = {}) {
    const { seed = 1 } = options;
    if (seed !== seed >>> 0) {
      throw new FieldloomError("bad-seed", `a seed is a whole number from 0 to 4294967295, not ${seed}`, {
        layer: "sim",
      });
    }
    this.#options = options;
  }

  /** The faults now in force. */
  get faults(): Fault[] {
    return [...this.#active.values()];
  }

  /** Lays a loop and powers its members on. */
  addLoop({ name, bitRate, members }: LoopOptions): void {
    if (this.#networks.has(name) || !(bitRate > 0)) {
      throw new FieldloomError("bad-network", `network ${name} needs a name of its own and a bit rate`, {
        layer: "sim",
      });
    }
    const timing = { byteUs: 8e6 / bitRate, latencyUs: 0 };
    const taps: Tap[] = members.map((member, index) => {
      const outgoing = new Hop(this.clock, timing.byteUs, (bytes) => {
        const next = taps[(index + 1) % taps.length];
        if (next.bypasses === 0) next.runner.receive(0, bytes);
        // With every station bypassed, the bytes would go round for ever.
        else if (taps.some((tap) => tap.bypasses === 0)) next.outgoing.transmit(bytes, 0);
      });
      const transmit = (_port: number, bytes: Uint8Array, repeatDelayUs: number | undefined): void => {
        if (tap.bypasses === 0) outgoing.transmit(bytes, repeatDelayUs);
      };
      const { tracer } = this.#options;
      const runner = new EndpointRunner(member, {
        network: name,
        clock: this.clock,
        medium: { timing, transmit },
        tracer,
      });
      const tap: Tap = { runner, outgoing, bypasses: 0 };
      return tap;
    });
    this.#networks.set(name, taps);
    for (const { runner } of taps) runner.start();
  }

  /** Starts a fault now. Returns a function that repairs it. */
  inject(fault: Fault): () => void {
    const random = randomStream(this.#options.seed ?? 1, this.#injected);
    const undo = "station" in fault ? this.#breakStation(fault, random) : this.#breakLine(fault, random);
    this.#injected++;
    const repair = (): void => {
      if (this.#active.delete(repair)) for (const step of undo) step();
    };
    this.#active.set(repair, fault);
    return repair;
  }

  /** Repairs every fault. */
  heal(): void {
    for (const repair of [...this.#active.keys()]) repair();
  }

  /** Powers every endpoint off for good. */
  stop(): void {
    this.#active.clear();
    for (const taps of this.#networks.values()) for (const { runner } of taps) runner.stop();
    this.#networks.clear();
  }

  #breakLine(fault: LineFault, random: Random): (() => void)[] {
    const taps = this.#networks.get(fault.network);
    if (!taps) throw badFault(`no simulated network is named "${fault.network}"`);
    const hit = taps.filter(({ runner }) => fault.after === undefined || runner.station === fault.after);
    if (hit.length === 0) throw badFault(`"${fault.after}" is not on network ${fault.network}`);
    const impairment = {
      damage: damageOf(fault, random),
      delayUs: fault.kind === "delay" ? fault.delayUs : 0,
    };
    return hit.map(({ outgoing: { impairments } }) => {
      impairments.push(impairment);
      return () => void impairments.splice(impairments.indexOf(impairment), 1);
    });
  }

  #breakStation({ kind, station }: StationFault, random: Random): (() => void)[] {
    const taps = [...this.#networks.values()].flat().filter(({ runner }) => runner.station === station);
    if (taps.length === 0) throw badFault(`no station named "${station}" is on a simulated network`);
    const isPowered = (): boolean =>
      !this.faults.some((fault) => fault.kind === "dead" && fault.station === station);
    switch (kind) {
      case "stuck":
        return taps.map(({ outgoing }) => outgoing.jam(random, isPowered));
      case "bypass":
        return taps.map((tap) => {
          tap.bypasses++;
          return () => void tap.bypasses--;
        });
      case "dead":
        for (const { runner } of taps) runner.stop();
        this.#options.onPower?.(station, false);
        return [
          () => {
            if (!isPowered()) return;
            this.#options.onPower?.(station, true);
            for (const { runner } of taps) runner.start();
          },
        ];
      default:
        throw badFault(`"${kind}" is not a fault of a station`);
    }
  }
}
