import {
  type Address,
  type Clock,
  type DeviceMemory,
  type Flaw,
  messageOf,
  parseAddress,
  type Sample,
  type Timer,
  type Value,
  worse,
} from "@fieldloom/core";
import { plantError } from "../errors.js";

/** What a scan function can do. Addresses are the station's own, such as `D100`. */
export interface ScanContext {
  /** Time since the plant started. */
  readonly elapsedMs: number;
  read<T extends Value = number>(address: string): Sample<T>;
  /** The value takes the worst quality of the samples in `basis`, those that it was worked out from. */
  write(address: string, value: Value, ...basis: Sample<Value>[]): void;
  /** FROM: reads words from a terminal, or from the master module of a network, by its name. */
  from(target: string, address: number, count: number): Promise<Uint16Array>;
  /** TO: writes words, once at most. */
  to(target: string, address: number, words: ArrayLike<number>): Promise<void>;
}

/** A station's logic, called once in every scan. If it throws, the station's program stops. */
export type Scan = (context: ScanContext) => void;

export interface ProgramHost extends Pick<ScanContext, "from" | "to"> {
  readonly clock: Clock;
  readonly memory: DeviceMemory;
  requireUndriven(address: Address): void;
  failed(message: string): void;
}

/** Each call loads the file afresh, so that two plants share none of its variables. */
export async function loadScan(file: string): Promise<Scan> {
  const { createJiti } = await import("jiti");
  let scan: unknown;
  try {
    scan = await createJiti(import.meta.url, { moduleCache: false }).import(file, { default: true });
  } catch (error) {
    throw plantError("bad-program", `cannot load ${file}: ${messageOf(error)}`);
  }
  if (typeof scan === "function") return scan as Scan;
  throw plantError("bad-program", `${file} must export its scan function as the default`);
}

/** Calls a scan function at a steady period. */
export class Program {
  /** Why it has stopped, if it has. */
  failure: string | undefined;
  readonly #host: ProgramHost;
  readonly #timer: Timer;
  readonly #addresses = new Map<string, Address>();
  readonly #written = new Set<Address>();
  #running = false;

  constructor(scan: Scan, scanUs: number, host: ProgramHost) {
    this.#host = host;
    const context: ScanContext = {
      get elapsedMs() {
        return host.clock.nowUs / 1000;
      },
      read: <T extends Value>(address: string) => host.memory.read(this.#address(address)) as Sample<T>,
      write: (address, value, ...basis) => this.#write(this.#address(address), value, basis),
      from: host.from,
      to: host.to,
    };
    this.#timer = host.clock.timer(() => {
      this.#timer.set(host.clock.nowUs + scanUs);
      try {
        const result: unknown = scan(context);
        if (result instanceof Promise) result.catch((error) => this.#fail(error));
      } catch (error) {
        this.#fail(error);
      }
    });
  }

  /** Power on. It also clears a failure, as a reset does. */
  start(): void {
    this.#running = true;
    this.failure = undefined;
    this.#timer.set(this.#host.clock.nowUs);
  }

  stop(): void {
    this.#running = false;
    this.#timer.clear();
  }

  #address(text: string): Address {
    const address = this.#addresses.get(text) ?? parseAddress(text, this.#host.memory.layout);
    this.#addresses.set(text, address);
    return address;
  }

  #write(address: Address, value: Value, basis: readonly Sample<Value>[]): void {
    // A promise of an earlier scan may settle after the program has stopped.
    if (!this.#running) return;
    if (!this.#written.has(address)) this.#host.requireUndriven(address);
    this.#written.add(address);
    let flaw: Flaw | undefined;
    for (const { quality, reason = "" } of basis)
      if (quality !== "good") flaw = worse(flaw, { quality, reason });
    this.#host.memory.write(address, value, flaw);
  }

  /** As a CPU does on an error, it turns its outputs off. Nothing that it wrote is kept up any longer. */
  #fail(error: unknown): void {
    if (!this.#running) return;
    this.stop();
    this.failure = messageOf(error);
    const flaw: Flaw = { quality: "bad", reason: `the program has stopped: ${this.failure}` };
    for (const address of this.#written) {
      const span = this.#host.memory.span(address);
      for (let bit = 0; address.device.name === "Y" && bit < span.bits; bit++) span.write(0, bit, 1);
      span.mark(flaw);
    }
    this.#host.failed(flaw.reason);
  }
}
