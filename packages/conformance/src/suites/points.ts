// The `writable` key of the field protocols: which of a device's points a case may switch on.
import { type KeyPath, messageOf } from "@fieldloom/core/internal";
import { z } from "zod";
import type { Problem } from "../suite.js";

export const writableSchema = (description: string) => z.array(z.string()).default([]).describe(description);

export interface Points {
  /** Such as `Y`. */
  readonly letter: string;
  readonly radix: 10 | 16;
  readonly count: number;
}

function rangeOf(text: string, { letter, radix, count }: Points): [number, number] | undefined {
  const digits = radix === 16 ? "[\\dA-F]+" : "\\d+";
  const pattern = new RegExp(`^${letter}(${digits})(?:\\.\\.(?:${letter})?(${digits}))?$`);
  const match = pattern.exec(text.normalize("NFKC").replace(/\s/g, "").toUpperCase());
  if (!match) return undefined;
  const [first, last] = [match[1], match[2] ?? match[1]].map((number) => Number.parseInt(number, radix));
  return first <= last && last < count ? [first, last] : undefined;
}

/** Point 0 is bit 0. Only the first 32 points are ever switched on. */
export function maskOf(writable: readonly string[], points: Points): number {
  let mask = 0;
  for (const [first, last] of writable.map((text) => rangeOf(text, points) ?? [0, -1])) {
    for (let point = first; point <= Math.min(last, 31); point++) mask |= 1 << point;
  }
  return mask >>> 0;
}

const allOf = ({ letter, radix, count }: Points): string =>
  `${letter}0..${letter}${(count - 1).toString(radix).toUpperCase()}`;

export function writableProblems(writable: readonly string[], points: Points): Problem[] {
  const remedy = points.count > 0 ? `give points or ranges within ${allOf(points)}` : "the device has none";
  return writable.flatMap((text, index) =>
    rangeOf(text, points)
      ? []
      : [{ path: ["writable", index], message: `"${text}" is not among the points; ${remedy}` }],
  );
}

/** Files what one of the stack's own checks of its settings throws. */
export function problemsOf(path: KeyPath, check: () => unknown): Problem[] {
  try {
    check();
    return [];
  } catch (error) {
    return [{ path, message: messageOf(error) }];
  }
}
