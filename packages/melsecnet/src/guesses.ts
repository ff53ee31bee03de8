import { type Clues, hexOf, type WireSettings } from "@fieldloom/core/internal";
import { PROFILES, type ProfileOverrides } from "./profile.js";
import { ASYNCHRONOUS } from "./wire/asynchronous.js";
import { fcs } from "./wire/fcs.js";
import { HEAD_BYTES, readU16 } from "./wire/frame.js";
import type { LineCode } from "./wire/line-code.js";
import { synchronous } from "./wire/synchronous.js";

/** The different ones, shortest first. */
function framesIn(code: LineCode, bytes: Uint8Array): Uint8Array[] {
  const frames = new Map<string, Uint8Array>();
  code.decoder({
    frame(frame, length) {
      if (length >= HEAD_BYTES + 2) frames.set(hexOf(frame.subarray(0, length)), frame.slice(0, length));
    },
    broken() {},
  })(bytes);
  return [...frames.values()].sort((a, b) => a.length - b.length);
}

/** One preset or another suits any one frame, so a second must agree. */
function presetOf(frames: readonly Uint8Array[]): number | undefined {
  const fits = (frame: Uint8Array, preset: number): boolean =>
    fcs(frame.subarray(0, -2), preset) === readU16(frame, frame.length - 2);
  for (const frame of frames.slice(0, 2)) {
    let preset = 0xffff;
    while (preset > 0 && !fits(frame, preset)) preset--;
    if (frames.some((other) => other !== frame && fits(other, preset))) return preset;
  }
  return undefined;
}

export function guesses(settings: WireSettings, { medium, bytes }: Clues): WireSettings[] {
  const given = (settings.profile ?? {}) as ProfileOverrides;
  const now = PROFILES.merge(given);
  const other = now.cmiZero === "low-high" ? "high-low" : "low-high";
  const profiles: ProfileOverrides[] = medium === "native" ? [given, { ...given, cmiZero: other }] : [given];
  // The symbols may be one out of step with the pairs.
  const shifted = bytes.map((byte, at) => (byte >> 1) | (bytes[at + 1] << 7));
  return profiles.map((profile) => {
    const code = medium === "native" ? synchronous(PROFILES.merge(profile)) : ASYNCHRONOUS;
    const frames = [bytes, ...(medium === "native" ? [shifted] : [])].flatMap((some) => framesIn(code, some));
    const [fcsPreset = now.fcsPreset, control = now.control] = [presetOf(frames), frames[0]?.[1]];
    return {
      profile: {
        ...profile,
        ...(fcsPreset !== now.fcsPreset && { fcsPreset }),
        ...(control !== now.control && { control }),
      },
    };
  });
}
