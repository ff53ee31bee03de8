// The rule: every input gives a result or a coded error, in bounded time and memory.
import { writeSync } from "node:fs";
import { setImmediate as turn } from "node:timers/promises";
import { inspect } from "node:util";
import { Worker } from "node:worker_threads";
import { FieldloomError, messageOf } from "@fieldloom/core/internal";
import { Random } from "./random.js";
import type { Outcome, Target, Trial } from "./target.js";

export interface Options {
  readonly seed: number;
  readonly from: number;
  readonly runs: number;
  /** Of processor time, after which a target is left. */
  readonly seconds: number;
  /** See `Random.stretch`. */
  readonly stretch?: number;
  /** Prints each input before it is parsed, and the stack of a failure. */
  readonly show: boolean;
}

export interface Result {
  runs: number;
  measured: number;
  through: number;
  failures: number;
  seconds: number;
}

const MOST_REPORTS = 5;
let depth = 0;
const progress = new Int32Array(new SharedArrayBuffer(4)).fill(-1);
const watchdog = new Worker(new URL("watchdog.js", import.meta.url), { workerData: progress, execArgv: [] });

/** From now on, for a library that reads its own stack. */
export function keepStacks(frames: number): void {
  depth = Error.stackTraceLimit = Math.max(frames, Error.stackTraceLimit);
}

/** Lets the process end. Until then, a promise that never settles is left for the watchdog to name. */
export const finish = (): Promise<unknown> => watchdog.terminate();

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

const textOf = (input: unknown): string =>
  input instanceof Uint8Array
    ? Buffer.from(input).toString("hex")
    : inspect(input, { depth: 16, breakLength: Number.POSITIVE_INFINITY, compact: true });

export async function fuzz(name: string, target: Target, options: Options): Promise<Result> {
  const { seed, from, runs, show, stretch } = options;
  const replay = `npm run fuzz -- ${name} --seed ${seed}${stretch ? ` --stretch ${stretch}` : ""}`;
  const { session = 1 } = target;
  const result = { runs: 0, measured: 0, through: 0, failures: 0, seconds: 0 };
  const [random, reported, began] = [new Random(stretch), new Set<string>(), cpuSeconds()];
  let [index, input, trial]: [number, unknown, Trial | undefined] = [from, undefined, undefined];

  const given = <T>(made: T): T => {
    input = made;
    if (show) writeSync(1, `${index}: ${textOf(made)}\n`);
    return made;
  };
  const fail = (error: unknown): void => {
    result.failures++;
    const kind = messageOf(error).replace(/\d+/g, "").slice(0, 40);
    if (reported.has(kind) || reported.size >= MOST_REPORTS) return;
    reported.add(kind);
    const first = index - (index % session);
    console.error(`FAILED ${name}, input ${index}: ${show ? inspect(error) : String(error).slice(0, 300)}`);
    console.error(`  ${textOf(input).slice(0, 600)}`);
    console.error(`  ${replay} --from ${first} --runs ${index - first + 1} --show`);
  };

  // Most inputs end in an error, and its stack would cost more than the parsing.
  Error.stackTraceLimit = show ? 12 : depth;
  process.on("unhandledRejection", fail);
  watchdog.postMessage({ name, replay, session });
  for (; index < from + runs; index++) {
    if (trial === undefined || (target.session && index % session === 0)) {
      Atomics.store(progress, 0, -1);
      trial = await target.open(Math.floor(index / session));
    }
    Atomics.store(progress, 0, index);
    random.reset(seed, index);
    let outcome: Outcome = false;
    try {
      const returned = trial(random, given);
      outcome = returned instanceof Promise ? await returned : returned;
    } catch (error) {
      if (target.neverThrows || !(error instanceof FieldloomError)) fail(error);
    }
    result.runs++;
    if (outcome !== undefined) result.measured++;
    if (outcome) result.through++;
    if (result.runs % 1000 !== 0) continue;
    await turn();
    if (cpuSeconds() - began > options.seconds) break;
  }
  Atomics.store(progress, 0, -1);
  await turn();
  process.off("unhandledRejection", fail);
  return { ...result, seconds: cpuSeconds() - began };
}
