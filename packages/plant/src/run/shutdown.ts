// What a plant tells its real lines before it leaves them.
import { setTimeout } from "node:timers/promises";
import { messageOf } from "@fieldloom/core/internal";
import type { ShutdownModel } from "../check/model.js";
import { plantError } from "../errors.js";
import type { Plant, PlantEvent } from "./api.js";
import type { Network } from "./network.js";
import type { Station } from "./station.js";

/** The first cycle may have begun before the STOP, and the second may carry what was handed over before it. */
const CYCLES = 3;
/** Where a sender does not wait for replies, those that come within a serial line's latency may be for older data. */
const LEAST_MS = 100;
const POLL_MS = 5;

export interface ShutdownHost extends Pick<Plant, "record"> {
  readonly stations: readonly Station[];
  readonly networks: readonly Network[];
  report(event: Omit<PlantEvent, "timeMs">): void;
}

/** One thing to wait for. */
interface Step {
  isOver(): boolean;
  /** Reports it, unless it has succeeded. */
  conclude(): void;
}

/** A real PLC has no watchdog on its link, so its wired relays must be written off. */
function relaySteps(host: ShutdownHost, { name, outside }: Station, all: boolean): Step[] {
  return (outside?.release(all) ?? []).map(({ address, written }) => {
    const target = `${name}/${address.text}`;
    let outcome: { error?: unknown } | undefined;
    written.then(
      () => (outcome = {}),
      (error) => (outcome = { error }),
    );
    return {
      isOver: () => outcome !== undefined,
      conclude: () => {
        const { error } = outcome ?? {
          error: plantError("outcome-unknown", "the time for stopping ran out"),
        };
        host.record({ by: { via: "shutdown" }, action: "write", target, value: false }, error);
        if (error === undefined) return;
        const message = `${target} may still be on: ${messageOf(error)}`;
        host.report({ kind: "error", station: name, code: "outputs-unconfirmed", message });
      },
    };
  });
}

function refreshStep(host: ShutdownHost, network: Network): Step {
  const startMs = performance.now();
  let settled: number | undefined;
  const isRefreshed = (): boolean => network.status.cycles >= (settled ?? Number.POSITIVE_INFINITY) + CYCLES;
  return {
    isOver: () => {
      if (performance.now() - startMs >= LEAST_MS) settled ??= network.status.cycles;
      return network.status.line?.state !== "open" || isRefreshed();
    },
    conclude: () => {
      const { name, stations } = network.status;
      const missed = stations.filter(({ healthy }) => !healthy || !isRefreshed()).map((unit) => unit.name);
      if (missed.length === 0) return;
      const message = `nothing confirms that the outputs are off at ${missed.join(", ")}; each unit does what its onFault says`;
      host.report({ kind: "error", network: name, code: "outputs-unconfirmed", message });
    },
  };
}

/** Resolves once the lines have confirmed it, or the time is up. What is not confirmed becomes an event. */
export async function settleOutputs(host: ShutdownHost, { outputs, withinUs }: ShutdownModel): Promise<void> {
  const all = outputs === "off";
  const steps = host.stations.flatMap((station) => relaySteps(host, station, all));
  if (all) {
    for (const { cycle } of host.stations) cycle.setRunning(false);
    for (const network of host.networks) if (network.sendsOutputs) steps.push(refreshStep(host, network));
  }
  const endMs = performance.now() + withinUs / 1000;
  while (steps.filter((step) => !step.isOver()).length > 0 && performance.now() < endMs)
    await setTimeout(POLL_MS);
  for (const step of steps) step.conclude();
}
