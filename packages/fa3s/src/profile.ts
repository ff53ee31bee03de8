import { isWhole } from "@fieldloom/core/internal";
import { fa3sError } from "./errors.js";
import { FORMAT_PATTERN } from "./wire/characters.js";
import { SUM_NAMES, type SumName } from "./wire/sum.js";

/** The wire details that IDEC did not publish. Every station of a network needs the same ones. */
export interface WireProfile {
  /** Data bits, parity and stop bits. Frames are binary, so there are 8 data bits. */
  readonly format: string;
  /** The first character of each kind of frame. */
  readonly kindCodes: Readonly<Record<"select" | "poll" | "reply", number>>;
  readonly sum: SumName;
  /** From the end of a frame to the start of the one that follows on it. */
  readonly turnaroundUs: number;
  /** The master's own work at the start of each refresh. */
  readonly masterUs: number;
  /** How long the master waits beyond the time at which a chain of replies should have ended. */
  readonly timerUs: number;
}

export type ProfileOverrides = Partial<Omit<WireProfile, "kindCodes">> & {
  readonly kindCodes?: Partial<WireProfile["kindCodes"]>;
};

export const DEFAULT_PROFILE: WireProfile = {
  format: "8N1",
  kindCodes: { select: 0x02, poll: 0x05, reply: 0x06 },
  sum: "weighted",
  // These two solve the two published refresh times.
  turnaroundUs: 87,
  masterUs: 4055,
  timerUs: 2000,
};

const TIME_LIMITS_US = { turnaroundUs: 0, masterUs: 0, timerUs: 100 } as const;
const LONGEST_US = 100_000;

export function mergeProfile(overrides: ProfileOverrides): WireProfile {
  return {
    ...DEFAULT_PROFILE,
    ...overrides,
    kindCodes: { ...DEFAULT_PROFILE.kindCodes, ...overrides.kindCodes },
  };
}

export function profileProblems(profile: WireProfile): { key: keyof WireProfile; message: string }[] {
  const problems: { key: keyof WireProfile; message: string }[] = [];
  if (!FORMAT_PATTERN.test(profile.format) || !profile.format.startsWith("8")) {
    problems.push({ key: "format", message: "format has 8 data bits, and is written like 8N1 or 8E2" });
  }
  const codes = Object.values(profile.kindCodes);
  if (!codes.every((code) => isWhole(code, 0, 255)) || new Set(codes).size < codes.length) {
    problems.push({
      key: "kindCodes",
      message: "kindCodes must be whole numbers from 0 to 255, all different",
    });
  }
  if (!SUM_NAMES.includes(profile.sum)) {
    problems.push({ key: "sum", message: `sum is one of ${SUM_NAMES.join(", ")}` });
  }
  for (const [key, min] of Object.entries(TIME_LIMITS_US) as [keyof typeof TIME_LIMITS_US, number][]) {
    if (!(profile[key] >= min && profile[key] <= LONGEST_US)) {
      problems.push({ key, message: `${key} must lie between ${min} and ${LONGEST_US}` });
    }
  }
  return problems;
}

/** The default profile with these details changed. Throws `bad-profile` for one that could not work. */
export function createProfile(overrides: ProfileOverrides): WireProfile {
  const profile = mergeProfile(overrides);
  const problems = profileProblems(profile);
  if (problems.length > 0) throw fa3sError("bad-profile", problems.map(({ message }) => message).join("; "));
  return profile;
}
