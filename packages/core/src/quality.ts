/** `stale`: the last good value, held while a link retries. `bad`: do not use the value. */
export type Quality = "good" | "stale" | "bad";

/** Why a value is not good. Where a `Flaw | undefined` is passed, `undefined` means good. */
export interface Flaw {
  readonly quality: "stale" | "bad";
  readonly reason: string;
}

/** A value together with how far it can be trusted. */
export interface Sample<T> {
  /** When the quality is not good: the last value held, or the fail-safe one. */
  readonly value: T;
  readonly quality: Quality;
  /** Present unless the quality is good. */
  readonly reason?: string;
  /** When the value or its quality last changed, in milliseconds. */
  readonly timeMs: number;
}

/** The graver of two flaws; the first where they are equally grave. */
export function worse(first: Flaw | undefined, second: Flaw | undefined): Flaw | undefined {
  if (first === undefined) return second;
  return first.quality === "stale" && second?.quality === "bad" ? second : first;
}

export function sampleOf<T>(value: T, flaw: Flaw | undefined, timeMs: number): Sample<T> {
  return flaw === undefined
    ? { value, quality: "good", timeMs }
    : { value, quality: flaw.quality, reason: flaw.reason, timeMs };
}
