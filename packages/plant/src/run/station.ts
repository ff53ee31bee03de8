import { type Address, DeviceMemory, type Value } from "@fieldloom/core";
import type { StationModel } from "../check/model.js";
import { plantError } from "../errors.js";
import type { Program } from "./program.js";

export interface PlantStationStatus {
  readonly name: string;
  /** The CPU type, or the kind of unit. */
  readonly type: string;
  /** `elsewhere`: another process plays it. `error`: its program has stopped. */
  readonly state: "running" | "off" | "error" | "elsewhere";
  readonly reason?: string;
}

/** One station's memory and program, and whether they can be trusted. */
export class Station {
  readonly name: string;
  readonly memory: DeviceMemory;
  program: Program | undefined;
  readonly #isHosted: boolean;
  /** Why it is not working, if it is not. */
  #outage: string | undefined;

  constructor({ name, layout }: StationModel, isHosted: boolean, nowMs: () => number) {
    this.name = name;
    this.memory = new DeviceMemory(layout, nowMs);
    this.#isHosted = isHosted;
    if (!isHosted) this.halt(`${name} is played by another process`);
  }

  get status(): PlantStationStatus {
    const common = { name: this.name, type: this.memory.layout.name };
    if (this.#outage) return { ...common, state: this.#isHosted ? "off" : "elsewhere", reason: this.#outage };
    const reason = this.program?.failure;
    return reason === undefined ? { ...common, state: "running" } : { ...common, state: "error", reason };
  }

  /** Its memory keeps its values, as a battery would, but reads as bad. */
  halt(reason: string): void {
    this.#outage = reason;
    this.memory.markAll({ quality: "bad", reason });
    this.program?.stop();
  }

  resume(): void {
    this.#outage = undefined;
    this.memory.markAll(undefined);
    this.program?.start();
  }

  requireWorking(): void {
    if (this.#outage) throw plantError("station-unavailable", `nothing was done: ${this.#outage}`, this.name);
  }

  write(address: Address, value: Value): void {
    this.requireWorking();
    this.memory.write(address, value);
  }
}
