import type { LineTiming, SerialDefaults } from "@fieldloom/core/internal";
import { MAX_STATIONS, MAX_TERMINALS } from "../units.js";
import type { FrameFormat } from "./frame.js";

/** Symbols a second. */
export const SYMBOL_RATE = 1_500_000;

/** The port settings of a line whose URL names none: 115200 baud, 8N1. */
export function serialDefaults(): SerialDefaults {
  return { baud: 115_200, format: "8N1" };
}

/** A unit gives the master up after this many of the longest cycles: the default five retries, and one. */
const SILENT_CYCLES = 6;

/** How long the master waits for its frame. A serial port carries it twice, out and then back. */
export function timeOverUs(format: FrameFormat, timing: LineTiming, slots: number): number {
  return (
    2 * format.bytesFor(slots) * timing.byteUs + MAX_STATIONS * format.profile.repeatUs + timing.latencyUs
  );
}

/** The idle between one frame's return and the next frame. */
export function idleUs({ profile }: FrameFormat, slots: number, terminals: number): number {
  return slots * profile.stationUs + terminals * profile.terminalUs;
}

/** The longest that any master can leave between two frames. */
export function longestCycleUs(format: FrameFormat, timing: LineTiming): number {
  return timeOverUs(format, timing, MAX_STATIONS) + idleUs(format, MAX_STATIONS, MAX_TERMINALS);
}

/** A unit's own time-over. */
export function silenceUs(format: FrameFormat, timing: LineTiming): number {
  return SILENT_CYCLES * longestCycleUs(format, timing);
}
