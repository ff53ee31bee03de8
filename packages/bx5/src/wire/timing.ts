import type { SerialDefaults } from "@fieldloom/core/internal";
import { createProfile, type ProfileOverrides } from "../profile.js";
import type { CheckedFormat } from "../unit.js";
import { lengthOf, T, UNIT } from "./ticks.js";

export interface CycleTimes {
  readonly serviceUs: number;
  readonly syncUs: number;
  readonly cycleUs: number;
}

/** To the nanosecond, so that a cycle of 4900 µs is just that however many are added up. */
const tidy = (us: number): number => Math.round(us * 1000) / 1000;

/** A UART at another baud rate has another tick. The whole cycle scales with it. */
export function timesOf({ points, profile }: CheckedFormat, tickUs = profile.pulseUs / T): CycleTimes {
  const serviceUs = tidy((profile.serviceUs * tickUs * T) / profile.pulseUs);
  const syncUs = tidy(lengthOf(profile.sync) * tickUs);
  return { serviceUs, syncUs, cycleUs: tidy(serviceUs + syncUs + points * UNIT * tickUs) };
}

/** The port settings at which a UART makes the profile's pulses: by default 36000 baud, 7N1. */
export function serialDefaults(profile: ProfileOverrides = {}): SerialDefaults {
  return { baud: Math.round((T * 1e6) / createProfile(profile).pulseUs), format: "7N1", isFormatFixed: true };
}
