const REDRAW_MS = 200;
const WIDTH = 30;

/** A bar on stderr. It first shows after a moment, so that short work has none. */
export function progressBar(totalMs: number): { update(doneMs: number): void; clear(): void } {
  let drawnMs = performance.now();
  return {
    update: (doneMs) => {
      if (performance.now() - drawnMs < REDRAW_MS) return;
      drawnMs = performance.now();
      const bar = "#".repeat(Math.round((WIDTH * doneMs) / totalMs)).padEnd(WIDTH, "-");
      process.stderr.write(`\r[${bar}] ${(doneMs / 1000).toFixed(1)} of ${totalMs / 1000} s`);
    },
    clear: () => void process.stderr.write("\r\x1b[K"),
  };
}
