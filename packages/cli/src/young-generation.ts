// V8 doubles its young generation whenever enough objects have survived in it, over however long a time. Loading
// the libraries alone takes it from 2 MB to 34 MB, of which a plant that allocates little has no use.
import { constants, type NodeGCPerformanceDetail, PerformanceObserver } from "node:perf_hooks";
import { setFlagsFromString } from "node:v8";

/** Node 20 to 24. An engine that lacks the setting would say so on stderr, in the middle of the log. */
const ENGINES_TRIED = /^1[1-3]\./;
const WINDOW_MS = 1000;
/** A collection takes about 0.4 ms, so this many in a window take 1% of a core. */
const MOST_COLLECTIONS = 25;
/** In one step to the size that it would have had without us. */
const FULL_GROWTH = 16;

/** Gives a listener for the times of collections. It sets the factor by which the young generation may grow. */
export function growthGovernor(setFactor: (factor: number) => void): (timeMs: number) => void {
  const times: number[] = [];
  let factor = 1;
  setFactor(factor);
  return (timeMs) => {
    times.push(timeMs);
    const isBusy = times.length > MOST_COLLECTIONS && timeMs - (times.shift() as number) < WINDOW_MS;
    const wanted = isBusy ? FULL_GROWTH : 1;
    if (wanted !== factor) setFactor(wanted);
    factor = wanted;
  };
}

/**
 * Keeps the young generation at its size, since its limit cannot be set once Node has started. The function that
 * it gives is for when all is loaded: from then on it may grow while collections are frequent.
 */
export function holdYoungGeneration(): () => void {
  const isUsersChoice = /semi.space/.test([...process.execArgv, process.env.NODE_OPTIONS].join());
  if (isUsersChoice || !ENGINES_TRIED.test(process.versions.v8)) return () => {};
  const collected = growthGovernor((factor) => setFlagsFromString(`--semi-space-growth-factor=${factor}`));
  return () =>
    new PerformanceObserver((list) => {
      for (const entry of list.getEntries()) {
        const { kind } = (entry as unknown as { detail: NodeGCPerformanceDetail }).detail;
        if (kind === constants.NODE_PERFORMANCE_GC_MINOR) collected(entry.startTime);
      }
    }).observe({ type: "gc" });
}
