import type { Clock, Timer } from "@fieldloom/core/internal";

/** The longest wait that `setTimeout` takes. */
const MAX_WAIT_MS = 2 ** 31 - 1;

/** The host's monotonic time, from 0 at construction. Timers may fire late, never early. */
export class RealClock implements Clock {
  readonly #originMs = performance.now();

  get nowUs(): number {
    return (performance.now() - this.#originMs) * 1000;
  }

  timer(callback: () => void): Timer {
    let handle: NodeJS.Timeout | undefined;
    let immediate: NodeJS.Immediate | undefined;
    const clear = (): void => {
      clearTimeout(handle);
      clearImmediate(immediate);
    };
    const set = (atUs: number): void => {
      clear();
      const waitMs = Math.min(Math.ceil((atUs - this.nowUs) / 1000), MAX_WAIT_MS);
      // The shortest time-out is a millisecond, which a request that is ready to go should not wait.
      if (waitMs <= 0) immediate = setImmediate(callback);
      else handle = setTimeout(() => (this.nowUs >= atUs ? callback() : set(atUs)), waitMs);
    };
    return { set, clear };
  }
}
