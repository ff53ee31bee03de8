import type { Clock, LineTiming } from "@fieldloom/core/internal";

/** MMS sets its own time-outs, so it needs to know nothing of the line. */
export const TCP_TIMING: LineTiming = { medium: "uart", byteUs: 0, latencyUs: 0 };

/** The host's monotonic time. Its timers may fire a little early; an `EndpointRunner` then sets them again. */
export const hostClock: Clock = {
  get nowUs() {
    return performance.now() * 1000;
  },
  timer(callback) {
    let handle: NodeJS.Timeout | undefined;
    return {
      set(atUs) {
        clearTimeout(handle);
        handle = setTimeout(callback, Math.max(0, Math.ceil(atUs / 1000 - performance.now())));
      },
      clear: () => clearTimeout(handle),
    };
  },
};
