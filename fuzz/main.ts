// npm run fuzz -- [TARGET…] [--runs N] [--seed N]. docs/fuzzing.md explains it.
import { parseArgs } from "node:util";
import { finish, fuzz } from "./run.js";
import type { Family } from "./target.js";

/** Each is a file of targets/, and is loaded only if it is asked for. */
const FAMILIES = [
  "text",
  "mms",
  "decoder",
  "endpoint",
  "profile",
  "capture",
  "file",
  "program",
  "gateway",
  "modbus",
  "mqtt",
  "http",
  "cli",
  "conformance",
  "opcua",
];

function refuse(problem: string): never {
  console.error(`${problem}
usage: npm run fuzz -- [FAMILY | FAMILY/TARGET]… [--runs N] [--seed N] [--from N] [--seconds N] [--stretch N] [--show]`);
  process.exit(2);
}

function commandLine() {
  const [text, show] = [{ type: "string" }, { type: "boolean" }] as const;
  try {
    return parseArgs({
      allowPositionals: true,
      options: { runs: text, seed: text, from: text, seconds: text, stretch: text, show },
    });
  } catch (error) {
    return refuse((error as Error).message);
  }
}

const { values, positionals } = commandLine();

function whole(key: "runs" | "seed" | "from" | "seconds" | "stretch", fallback: number): number {
  const text = values[key];
  if (text === undefined) return fallback;
  return /^\d{1,9}$/.test(text) ? Number(text) : refuse(`--${key} takes a whole number of up to 9 digits`);
}

const options = {
  runs: whole("runs", 10_000),
  seed: whole("seed", 1),
  from: whole("from", 0),
  seconds: whole("seconds", Number.POSITIVE_INFINITY),
  stretch: whole("stretch", 0),
  show: values.show === true,
};

const chosen = [];
for (const wanted of positionals.length > 0 ? positionals : FAMILIES) {
  const [family] = wanted.split("/");
  if (!FAMILIES.includes(family)) refuse(`"${family}" is no family; there are ${FAMILIES.join(", ")}`);
  const { targets }: { targets: Family } = await import(`./targets/${family}.js`);
  const all = Object.entries(targets).map(([name, target]) => ({ name: `${family}/${name}`, target }));
  const found = all.filter(({ name }) => wanted === family || wanted === name);
  if (found.length === 0)
    refuse(`"${wanted}" is no target; there are ${all.map(({ name }) => name).join(", ")}`);
  chosen.push(...found);
}

const row = (name: string, ...cells: unknown[]): void =>
  console.log(name.padEnd(32) + cells.map((cell) => String(cell).padStart(10)).join(""));

row("target", "inputs", "through", "failures", "seconds");
for (const { name, target } of chosen) {
  const { runs, measured, through, failures, seconds } = await fuzz(name, target, options);
  row(name, runs, `${Math.round((100 * through) / (measured || 1))}%`, failures, seconds.toFixed(1));
  if (failures > 0) process.exitCode = 1;
}
await finish();
// A target is never closed, and may have left a timer.
process.exit();
