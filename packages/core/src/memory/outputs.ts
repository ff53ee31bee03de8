import { FieldloomError } from "../errors.js";
import type { Span } from "./span.js";

/**
 * What may be driven from up to 32 points of a CPU. A bad point must not move a machine, and another
 * process could not know that it is bad, so it is sent as off, or as `held` has it.
 */
export function safeOutputs(span: Span, held: number): number {
  let value = span.read();
  if (span.flaw()?.quality !== "bad") return value;
  for (let bit = 0; bit < span.bits; bit++) {
    if (span.flaw(bit, 1)?.quality === "bad") value = (value & ~(1 << bit)) | (held & (1 << bit));
  }
  return value >>> 0;
}

/** Reads a unit's `onFault` option. A misspelt one must not pass for `off`. */
export function holdsOutputs(onFault: "off" | "hold" | undefined, layer: string): boolean {
  if (onFault === undefined || onFault === "off" || onFault === "hold") return onFault === "hold";
  throw new FieldloomError("bad-option", `onFault must be off or hold, not ${onFault}`, { layer });
}
