// A thread that ends the process when one input takes too long or too much. The fuzzing thread cannot tell.
import { writeSync } from "node:fs";
import { parentPort, workerData } from "node:worker_threads";

/** Processor time, so that a busy machine is not taken for a hang. */
const MOST_CPU_MS = 3000;
/** For a promise that never settles, which takes no processor time. */
const MOST_WAIT_MS = 120_000;
const MOST_BYTES = 1024 ** 3;

/** The number of the input under way, or -1. @type {Int32Array} */
const progress = workerData;
let run = { name: "", replay: "", session: 1 };
let last = { run, index: -1, cpuMs: 0, timeMs: 0 };

parentPort?.on("message", (next) => {
  run = next;
});

setInterval(() => {
  const { user, system } = process.cpuUsage();
  const now = {
    run,
    index: Atomics.load(progress, 0),
    cpuMs: (user + system) / 1000,
    timeMs: performance.now(),
  };
  if (now.index < 0 || now.index !== last.index || run !== last.run) last = now;
  const hangs = now.cpuMs - last.cpuMs > MOST_CPU_MS || now.timeMs - last.timeMs > MOST_WAIT_MS;
  if (!hangs && process.memoryUsage.rss() <= MOST_BYTES) return;
  const { name, replay, session } = run;
  const from = now.index - (now.index % session);
  writeSync(2, `FAILED ${name}, input ${now.index}: ${hangs ? "it hangs" : "it takes over 1 GiB"}\n`);
  writeSync(2, `  ${replay} --from ${from} --runs ${now.index - from + 1} --show\n`);
  process.kill(process.pid, "SIGKILL");
}, 200);
