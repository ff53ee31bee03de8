import { bx5Error } from "./errors.js";
import { lengthOf, SYMBOL_RATE, slackOf, T, UNIT } from "./wire/ticks.js";

/**
 * Every wire detail that is derived or ours to choose. Both ends of a line need the same one.
 * Shapes are widths in thirds of T, low and high by turns, and begin with a low pulse.
 */
export interface WireProfile {
  /** T. On a serial line it gives the default baud rate, and the baud rate then decides. */
  readonly pulseUs: number;
  /** How far any pulse may be from its width, as a part of T. */
  readonly tolerance: number;
  readonly bitOrder: "lsb-first" | "msb-first";
  /** The start sync of a cycle in which an even number of points is on. */
  readonly sync: readonly number[];
  /** That of any other cycle. Make it the same as `sync` to do without the parity check. */
  readonly oddSync: readonly number[];
  /** The width of the low pulse that follows the data. */
  readonly endMark: number;
  readonly reply: readonly number[];
  /** The I/O service: from the end of the data to the next start sync. */
  readonly serviceUs: number;
  /** How many cycles may pass with no good one before the receiver is in error. */
  readonly noSignalCycles: number;
}

export type ProfileOverrides = Partial<WireProfile>;

const DEFAULT_PROFILE: WireProfile = {
  pulseUs: 250 / 3,
  tolerance: 0.25,
  bitOrder: "lsb-first",
  sync: [8, 1, 8, 1],
  oddSync: [8, 1, 2, 7],
  endMark: 1,
  reply: [2, 2, 2],
  serviceUs: 400,
  noSignalCycles: 2,
};

/** Longer, and a good cycle's sync could be counted towards a second bad cycle. */
const MAX_SYNC_UNITS = 4;

const isWithin = (value: number, min: number, max: number): boolean => value >= min && value <= max;

/** Whether a UART can make it: every unit begins low, with a start bit, and ends high, with a stop bit. */
function isCharacters(shape: readonly number[]): boolean {
  let at = 0;
  return shape.every((width, index) => {
    const end = (at % UNIT) + width;
    at += width;
    return Number.isInteger(width) && width > 0 && (index % 2 === 0 ? end < UNIT : end <= UNIT);
  });
}

export function mergeProfile(overrides: ProfileOverrides): WireProfile {
  const given = Object.entries(overrides).filter(([, value]) => value !== undefined);
  return { ...DEFAULT_PROFILE, ...Object.fromEntries(given) };
}

export function profileProblems(profile: WireProfile): { key: string; message: string }[] {
  const problems: { key: string; message: string }[] = [];
  const need = (key: string, holds: boolean, rule: string): boolean => {
    if (!holds) problems.push({ key, message: `${key} ${rule}` });
    return holds;
  };
  const { pulseUs, tolerance, bitOrder, sync, oddSync, endMark, reply, serviceUs, noSignalCycles } = profile;
  for (const key of Object.keys(profile)) need(key, key in DEFAULT_PROFILE, "is no key of the wire profile");
  need("bitOrder", bitOrder === "lsb-first" || bitOrder === "msb-first", "is lsb-first or msb-first");
  const isCount = Number.isInteger(noSignalCycles) && isWithin(noSignalCycles, 2, 1000);
  need("noSignalCycles", isCount, "is a whole number from 2 to 1000");
  if (!need("pulseUs", isWithin(pulseUs, 50, 1000), "must lie between 50 and 1000")) return problems;
  // No finer than the simulated line's samples, and short of T/2, where a 0 would pass for a 1.
  const finest = Math.ceil(1e8 / SYMBOL_RATE / pulseUs) / 100;
  if (!need("tolerance", isWithin(tolerance, finest, 0.45), `must lie between ${finest} and 0.45`))
    return problems;

  const isLikeData = (width: number): boolean =>
    [T, 2 * T].some((data) => Math.abs(width - data) <= slackOf(tolerance));
  const isMark = isCharacters([endMark]) && !isLikeData(endMark);
  if (need("endMark", isMark, "is a width from 1 to 8 that cannot pass for data, which is 3 or 6")) {
    // It holds the end mark: as a whole character, or as samples that fill their last byte with T to spare.
    const leastUs = Math.round(Math.max(3 * pulseUs, (endMark / T + 1) * pulseUs + 8e6 / SYMBOL_RATE));
    need("serviceUs", isWithin(serviceUs, leastUs, 100_000), `must lie between ${leastUs} and 100000`);
  }
  const characters = "whole widths, low and high by turns, in which every 9 begin low and end high";
  const areSyncs = (["sync", "oddSync"] as const).map((key) => {
    const shape = profile[key];
    const isWhole =
      Array.isArray(shape) &&
      isCharacters(shape) &&
      lengthOf(shape) % UNIT === 0 &&
      isWithin(lengthOf(shape) / UNIT, 2, MAX_SYNC_UNITS);
    return (
      need(key, isWhole, `must add up to 18, 27 or 36, from ${characters}`) &&
      need(key, !isLikeData(shape[0]), "must begin with a width that cannot pass for data, which is 3 or 6")
    );
  });
  if (areSyncs.includes(false)) return problems;
  need("oddSync", lengthOf(oddSync) === lengthOf(sync), "must be as long as sync");
  const longest = lengthOf(sync) - UNIT;
  const isReply =
    Array.isArray(reply) && reply.length % 2 === 1 && isCharacters(reply) && lengthOf(reply) <= longest;
  need("reply", isReply, `must end with a low pulse and add up to ${longest} at most, from ${characters}`);
  return problems;
}

/** The default profile with these details changed. Throws `bad-profile` for one that could not work. */
export function createProfile(overrides: ProfileOverrides): WireProfile {
  const profile = mergeProfile(overrides);
  const problems = profileProblems(profile);
  if (problems.length > 0) throw bx5Error("bad-profile", problems.map(({ message }) => message).join("; "));
  return profile;
}
