import type { Clock } from "@fieldloom/core/internal";
import type { VirtualClock } from "./virtual-clock.js";

/** Waking the host more often than this costs more than the simulation does. */
const TICK_US = 4_000;
/** Time beyond this, as after a suspend, is dropped: catching up would starve real ports. */
const MAX_STEP_US = 250_000;

/** Keeps a virtual clock in step with another, normally the real one. Returns a function that stops it. */
export function pace(virtual: VirtualClock, real: Clock): () => void {
  let lastUs = real.nowUs;
  const timer = real.timer(() => {
    const nowUs = real.nowUs;
    const stepUs = Math.min(nowUs - lastUs, MAX_STEP_US);
    lastUs = nowUs;
    timer.set(nowUs + TICK_US);
    virtual.advanceTo(virtual.nowUs + stepUs);
  });
  timer.set(lastUs);
  return () => timer.clear();
}
