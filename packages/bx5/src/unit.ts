// What the sender and the receiver have in common.
import { isWhole } from "@fieldloom/core/internal";
import { bx5Error } from "./errors.js";
import { createProfile, type ProfileOverrides, type WireProfile } from "./profile.js";

export const POINTS = [8, 16, 32] as const;
export type Points = 8 | 16 | 32;

/** The POWER/ERR lamp: green while all is well, red in error, dark without power. */
export type Lamp = "green" | "red" | "dark";

/** Both ends of a link need the same one. */
export interface LinkFormat {
  readonly points: Points;
  /** Changes to the wire profile. */
  readonly profile?: ProfileOverrides;
}

export interface CheckedFormat {
  readonly points: Points;
  readonly profile: WireProfile;
}

export function checkFormat({ points, profile = {} }: LinkFormat): CheckedFormat {
  if (!POINTS.includes(points)) throw bx5Error("bad-option", `points is 8, 16 or 32, not ${points}`);
  return { points, profile: createProfile(profile) };
}

export function requireFits(value: number, points: Points): void {
  const max = 2 ** points - 1;
  if (isWhole(value, 0, max)) return;
  throw bx5Error("bad-request", `${points} points hold a whole number from 0 to ${max}, not ${value}`);
}

/** A unit is red from power-on until the link has proved itself, since its error output serves as an interlock. */
export function lampOf(state: "off" | "starting" | "online" | "holding" | "error"): Lamp {
  if (state === "off") return "dark";
  return state === "starting" || state === "error" ? "red" : "green";
}
