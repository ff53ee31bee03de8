// Links to a device in this process, in virtual time.
import { setImmediate as turn } from "node:timers/promises";
import { type Endpoint, type EndpointIo, EndpointRunner, type LineTiming } from "@fieldloom/core/internal";
import { SimulatedBus, VirtualClock } from "@fieldloom/sim";
import { parseLine } from "@fieldloom/transport/internal";
import type { Bytes } from "../bytes.js";
import type { LineSpec } from "../suite.js";
import type { Link, LinkEvents } from "./link.js";
import { tapOf } from "./tap.js";

/** As on a serial line whose URL names none. Each way really takes `HOST_DELAY_US`. */
const SERIAL_LATENCY_US = 100_000;
const HOST_DELAY_US = 500;

abstract class VirtualLink {
  abstract readonly clock: VirtualClock;
  protected readonly events: LinkEvents;
  #hasNews = false;

  constructor(events: LinkEvents) {
    this.events = {
      data: (port, bytes) => {
        this.#hasNews = true;
        events.data(port, bytes);
      },
      closed: (port, reason) => {
        this.#hasNews = true;
        events.closed(port, reason);
      },
    };
  }

  get nowUs(): number {
    return this.clock.nowUs;
  }

  /** A device that works with promises gets its turn before time moves on. */
  async pass(untilUs: number): Promise<void> {
    this.#hasNews = false;
    await turn();
    if (!this.#hasNews) this.clock.advanceTo(Math.min(this.clock.nextUs, untilUs));
  }
}

/** The simulated bus, with the protocol's own line signal. */
export class BusLink extends VirtualLink implements Link {
  readonly clock: VirtualClock;
  readonly cables: number;
  readonly #bus = new SimulatedBus();
  #io!: EndpointIo;

  constructor({ topology, symbolRate = 0 }: LineSpec, device: Endpoint, events: LinkEvents) {
    super(events);
    this.clock = this.#bus.clock;
    this.cables = topology === "double-loop" ? 2 : 1;
    const tester = tapOf(this.events, (io) => {
      this.#io = io;
    });
    const members = [
      { station: "tester", endpoint: tester },
      { station: "device", endpoint: device },
    ];
    this.#bus.addNetwork({ name: "line", topology, symbolRate, members });
  }

  get timing(): LineTiming {
    return this.#io.timing;
  }

  send(port: number, bytes: Bytes): void {
    this.#io.send(port, bytes);
  }

  repeat(port: number, bytes: Bytes): void {
    this.#io.repeat(port, bytes, 0);
  }

  async connect(): Promise<undefined> {}

  disconnect(): void {}

  async close(): Promise<void> {
    this.#bus.stop();
  }
}

/** Serial characters at the protocol's baud rate, or TCP connections. */
export class StreamLink extends VirtualLink implements Link {
  readonly clock: VirtualClock = new VirtualClock();
  readonly timing: LineTiming;
  readonly cables: number;
  readonly #runner: EndpointRunner;
  readonly #hasConnections: boolean;
  /** By port, something that stands for its present connection. */
  readonly #open = new Map<number, object>();
  readonly #freeUs = new Map<string, number>();

  constructor(line: LineSpec, device: Endpoint, events: LinkEvents) {
    super(events);
    const [{ baud, dataBits, parity, stopBits }] = parseLine("serial:simulated", "loop", line.defaults);
    const bits = 1 + dataBits + Number(parity !== "none") + stopBits;
    this.#hasConnections = line.hasConnections === true;
    this.cables = line.topology === "double-loop" ? 2 : 1;
    const byteUs = line.hasConnections ? 0 : (bits * 1e6) / baud;
    this.timing = { medium: "uart", byteUs, latencyUs: SERIAL_LATENCY_US };
    const transmit = (port: number, bytes: Bytes): void => {
      const copy = bytes.slice();
      this.#carry("in", port, copy.length, () => this.events.data(this.#facing(port), copy));
    };
    const hangUp = (port: number): void =>
      this.#carry("in", port, 0, () => {
        this.#open.delete(port);
        this.events.closed(port, "the device closed the connection");
        this.#runner.lineChanged(port, false);
      });
    const medium = { timing: this.timing, transmit, hangUp: line.hasConnections ? hangUp : undefined };
    this.#runner = new EndpointRunner(
      { station: "device", endpoint: device },
      { network: "line", clock: this.clock, medium },
    );
    this.#runner.start();
    if (line.hasConnections) this.#runner.lineChanged(0, false);
  }

  send(port: number, bytes: Bytes): void {
    this.#carry("out", port, bytes.length, () => this.#runner.receive(this.#facing(port), bytes));
  }

  async connect(port: number): Promise<undefined> {
    if (!this.#hasConnections || this.#open.has(port)) return;
    this.#open.set(port, {});
    this.#runner.lineChanged(port, true);
  }

  disconnect(port?: number): void {
    // What has been sent arrives before the end does.
    if (this.#open.size > 0) this.clock.advanceTo(this.nowUs + HOST_DELAY_US);
    for (const each of port === undefined ? [...this.#open.keys()] : [port]) {
      if (this.#open.delete(each)) this.#runner.lineChanged(each, false);
    }
  }

  async close(): Promise<void> {
    this.disconnect();
    this.#runner.stop();
  }

  #facing(port: number): number {
    return this.cables === 2 ? 1 - port : port;
  }

  #carry(direction: "in" | "out", port: number, count: number, arrive: () => void): void {
    const connection = this.#open.get(port);
    if (this.#hasConnections && connection === undefined) return;
    const way = direction + port;
    const endUs = Math.max(this.nowUs, this.#freeUs.get(way) ?? 0) + count * this.timing.byteUs;
    this.#freeUs.set(way, endUs);
    this.clock.timer(() => this.#open.get(port) === connection && arrive()).set(endUs + HOST_DELAY_US);
  }
}
