import { melsecnetError } from "./errors.js";

export type FrameKind =
  "parameters" | "scan" | "join" | "state" | "poll" | "data" | "survey" | "heard" | "end";

/** Every wire detail that is ours to choose. All stations of a link need the same one. */
export interface WireProfile {
  /** The HDLC address of a frame for every station; above 64. */
  readonly broadcastAddress: number;
  readonly control: number;
  readonly fcsPreset: number;
  /** The two CMI symbols of a 0 bit. */
  readonly cmiZero: "low-high" | "high-low";
  /** The first byte of the information field. */
  readonly kindCodes: Readonly<Record<FrameKind, number>>;
  /** How long a station holds the signal back. */
  readonly repeatUs: number;
}

export type ProfileOverrides = Partial<Omit<WireProfile, "kindCodes">> & {
  readonly kindCodes?: Partial<WireProfile["kindCodes"]>;
};

export const DEFAULT_PROFILE: WireProfile = {
  broadcastAddress: 0xff,
  control: 0x03,
  fcsPreset: 0xffff,
  cmiZero: "low-high",
  kindCodes: {
    parameters: 0x10,
    scan: 0x11,
    join: 0x12,
    state: 0x13,
    poll: 0x14,
    data: 0x15,
    survey: 0x20,
    heard: 0x21,
    end: 0x22,
  },
  repeatUs: 6.4,
};

export function mergeProfile(overrides: ProfileOverrides): WireProfile {
  return {
    ...DEFAULT_PROFILE,
    ...overrides,
    kindCodes: { ...DEFAULT_PROFILE.kindCodes, ...overrides.kindCodes },
  };
}

export function profileProblems(profile: WireProfile): { key: keyof WireProfile; message: string }[] {
  const isWhole = (value: number, min: number, max: number): boolean =>
    Number.isInteger(value) && value >= min && value <= max;
  const codes = Object.values(profile.kindCodes);
  const checks: [keyof WireProfile, boolean, string][] = [
    ["broadcastAddress", isWhole(profile.broadcastAddress, 65, 255), "a whole number from 65 to 255"],
    ["control", isWhole(profile.control, 0, 255), "a byte"],
    ["fcsPreset", isWhole(profile.fcsPreset, 0, 0xffff), "a whole number from 0 to 65535"],
    ["cmiZero", ["low-high", "high-low"].includes(profile.cmiZero), "low-high or high-low"],
    [
      "kindCodes",
      codes.every((code) => isWhole(code, 0, 255)) && new Set(codes).size === codes.length,
      "bytes, all different",
    ],
    ["repeatUs", profile.repeatUs >= 0 && profile.repeatUs <= 1000, "between 0 and 1000"],
  ];
  return checks.flatMap(([key, isSound, wanted]) =>
    isSound ? [] : { key, message: `${key} must be ${wanted}` },
  );
}

/** The default profile with these details changed. Throws `bad-profile` for one that could not work. */
export function createProfile(overrides: ProfileOverrides): WireProfile {
  const profile = mergeProfile(overrides);
  const problems = profileProblems(profile);
  if (problems.length > 0)
    throw melsecnetError("bad-profile", problems.map(({ message }) => message).join("; "));
  return profile;
}
