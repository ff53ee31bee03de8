import {
  EndpointRunner,
  type LineTiming,
  type Medium,
  type Member,
  type RunnerOptions,
  type Topology,
} from "@fieldloom/core/internal";
import type { Cabling, Tap } from "./cabling.js";

/** What the members of one network have in common. */
export interface Line extends Omit<RunnerOptions, "medium"> {
  readonly topology: Topology;
  readonly timing: LineTiming;
}

/** One member of one network. It is both the cables' tap and the runner's medium, so that a hop touches one object. */
export class Seat implements Tap, Medium {
  readonly station: string;
  readonly network: string;
  readonly topology: Topology;
  readonly timing: LineTiming;
  readonly index: number;
  readonly runner: EndpointRunner;
  bypasses = 0;
  /** Set once the cables are laid, which needs every seat. */
  cabling!: Cabling;

  constructor(member: Member, index: number, { topology, timing, ...options }: Line) {
    this.station = member.station;
    this.network = options.network;
    this.topology = topology;
    this.timing = timing;
    this.index = index;
    this.runner = new EndpointRunner(member, { ...options, medium: this });
  }

  transmit(port: number, bytes: Uint8Array, repeatDelayUs: number | undefined): void {
    if (this.bypasses === 0) this.cabling.transmit(this.index, port, bytes, repeatDelayUs);
  }

  receive(port: number, bytes: Uint8Array): void {
    this.runner.receive(port, bytes);
  }

  report(code: string, message: string): void {
    this.runner.emit({ kind: "error", code, message });
  }
}
