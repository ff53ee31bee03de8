// The codec for callers who have pulse widths of their own, as from a logic analyser.
import { bx5Error, type PulseFault } from "../errors.js";
import { checkFormat, type LinkFormat, requireFits } from "../unit.js";
import { CycleDecoder, cycleShape } from "./cycle.js";
import { T } from "./ticks.js";

/** A cycle's points, the first in bit 0, or why there are none. `pulse` is the index of the width that decided it. */
export type DecodedCycle =
  { readonly value: number; readonly pulse: number } | { readonly fault: PulseFault; readonly pulse: number };

/** One cycle as widths in microseconds, low and high by turns, from the start sync to the end mark. */
export function encodePulses(value: number, format: LinkFormat): number[] {
  const checked = checkFormat(format);
  requireFits(value, checked.points);
  return cycleShape(value, checked).map((ticks) => (ticks * checked.profile.pulseUs) / T);
}

/**
 * Finds the cycles in widths that are low and high by turns, beginning with a low one. A stretch of
 * pulses that make no cycle gives one fault. A last cycle that is sound but incomplete gives nothing.
 */
export function decodePulses(widthsUs: Iterable<number>, format: LinkFormat): DecodedCycle[] {
  const checked = checkFormat(format);
  const found: DecodedCycle[] = [];
  let pulse = 0;
  let isReported = false;
  const decoder = new CycleDecoder(checked, {
    sync: () => {
      isReported = false;
    },
    cycle: (value) => found.push({ value, pulse }),
    fault: (fault) => {
      if (!isReported) found.push({ fault, pulse });
      isReported = true;
    },
  });
  for (const widthUs of widthsUs) {
    if (!(widthUs > 0)) throw bx5Error("bad-request", `width ${pulse} must be above 0, not ${widthUs}`);
    decoder.pulse(pulse % 2 === 0, (widthUs * T) / checked.profile.pulseUs);
    pulse++;
  }
  return found;
}
