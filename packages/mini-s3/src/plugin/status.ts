import type { StationStatus } from "@fieldloom/core";
import { findBreak } from "../cable-break.js";
import type { MiniS3Master } from "../master/master.js";
import type { MiniS3Unit } from "../remote/unit.js";
import type { PlannedLoop } from "./loop.js";

/** The parts of a loop that this process plays; `undefined` where it plays none. */
export interface Hosted {
  readonly master: MiniS3Master | undefined;
  readonly units: readonly (MiniS3Unit | undefined)[];
}

/** Each unit as the master sees it, or else as it sees itself. */
export function stationStatuses(loop: PlannedLoop, { master, units }: Hosted): StationStatus[] {
  return loop.units.flatMap(({ name, shape }, index): StationStatus[] => {
    const record = master?.cycle.roster.units[index];
    const unit = units[index];
    const view = record ?? unit?.repeater;
    if (view === undefined) return [];
    const { flaw } = view;
    const state =
      record?.state ?? (flaw === undefined ? "online" : flaw.quality === "stale" ? "retrying" : "offline");
    const lamp = unit && `RUN ${unit.runLamp ? "lit" : "dark"}`;
    const detail = [
      `station ${shape.station}`,
      lamp,
      flaw?.reason.slice(shape.label.length + 1).replace(/^is faulty: /, ""),
    ];
    return [{ name, state, healthy: flaw === undefined, detail: detail.filter(Boolean).join(", ") }];
  });
}

/** Reads the RUN lamps, as a maintainer walking the cable would. */
export function diagnose(loop: PlannedLoop, { master, units }: Hosted, nowUs: number): string | undefined {
  const lamps = units.map((unit) => unit?.runLamp);
  if (master ? master.cycle.isLoopClosed(nowUs) !== false : !lamps.includes(false)) return undefined;
  const { lastLit, firstDark } = findBreak(lamps);
  if (master && lastLit < 0 && firstDark === lamps.length) {
    return "the loop is open; the break is before the first unit whose RUN lamp is dark";
  }
  const nameAt = (index: number): string => loop.units[index]?.name ?? loop.cpu.name;
  const unpowered = firstDark < lamps.length ? `, or ${nameAt(firstDark)} has no power` : "";
  return `the loop is broken between ${nameAt(lastLit)} and ${nameAt(firstDark)}${unpowered}`;
}
