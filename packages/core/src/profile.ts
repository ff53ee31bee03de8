// What the wire profiles of all protocols have in common: defaults, a user's changes, and the check of the result.
import { isRecord, isWhole } from "./checks.js";
import type { PlanContext } from "./plugin.js";

/** Reports that `key` breaks its rule unless `holds`, and returns `holds`. The rule reads on from the key. */
export type Need<Profile> = (key: keyof Profile & string, holds: boolean, rule: string) => boolean;

export interface ProfileRules<Profile, Overrides> {
  /** The defaults with these changes, unchecked. A table of codes is merged code by code. */
  merge(overrides: Overrides): Profile;
  problems(profile: Profile): { key: string; message: string }[];
  /** Like `merge`, but throws for a profile that could not work. */
  create(overrides: Overrides): Profile;
  /** Like `merge`, and reports each problem under the network's `profile` key. */
  plan(overrides: Overrides, context: PlanContext): { profile: Profile; isSound: boolean };
}

function merged(defaults: object, overrides: object): object {
  const result = new Map<string, unknown>(Object.entries(defaults));
  for (const [key, value] of Object.entries(overrides)) {
    const usual = result.get(key);
    if (value !== undefined)
      result.set(key, isRecord(usual) && isRecord(value) ? merged(usual, value) : value);
  }
  return Object.fromEntries(result);
}

/** Each key of `given` that `defaults` lacks, as a path. */
function strangers(defaults: object, given: object): string[][] {
  const known = new Map<string, unknown>(Object.entries(defaults));
  return Object.entries(given).flatMap(([key, value]) => {
    const usual = known.get(key);
    if (usual === undefined) return [[key]];
    return isRecord(usual) && isRecord(value) ? strangers(usual, value).map((path) => [key, ...path]) : [];
  });
}

export function profileRules<Profile extends object, Overrides extends object>(
  defaults: Profile,
  check: (profile: Profile, need: Need<Profile>) => void,
  error: (message: string) => Error,
): ProfileRules<Profile, Overrides> {
  const merge = (overrides: Overrides): Profile => merged(defaults, overrides) as Profile;
  const problems = (profile: Profile): { key: string; message: string }[] => {
    const found = strangers(defaults, profile).map((path) => ({
      key: path[0],
      message: `${path.join(".")} is no key of the wire profile`,
    }));
    check(profile, (key, holds, rule) => {
      if (!holds) found.push({ key, message: `${key} ${rule}` });
      return holds;
    });
    return found;
  };
  return {
    merge,
    problems,
    create(overrides) {
      const profile = merge(overrides);
      const messages = problems(profile).map(({ message }) => message);
      if (messages.length > 0) throw error(messages.join("; "));
      return profile;
    },
    plan(overrides, context) {
      const profile = merge(overrides);
      const found = problems(profile);
      for (const { key, message } of found) context.problem(["profile", key], message);
      return { profile, isSound: found.length === 0 };
    },
  };
}

/** The outcome and the rule, as `need` takes them, for a table of codes. */
export function areCodes(table: Readonly<Record<string, number>>, max: number): [boolean, string] {
  const codes = Object.values(table ?? {});
  const holds =
    codes.length > 0 && codes.every((code) => isWhole(code, 0, max)) && new Set(codes).size === codes.length;
  return [holds, `must be whole numbers from 0 to ${max}, all different`];
}

/** The same for a number in a range. */
export function isBetween(value: number, min: number, max: number): [boolean, string] {
  return [typeof value === "number" && value >= min && value <= max, `must lie between ${min} and ${max}`];
}

/** The same for a choice. */
export function isOneOf<T>(value: T, choices: readonly T[]): [boolean, string] {
  return [choices.includes(value), `is ${choices.join(" or ")}`];
}
