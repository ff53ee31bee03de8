import { createInterface } from "node:readline";
import { FieldloomError, parseDurationUs, plural } from "@fieldloom/core/internal";
import { type Move, type NetReport, ProgramDefinition, type ProgramStepper } from "@fieldloom/plant/internal";
import { usageError } from "../errors.js";
import { progressBar } from "../view/progress.js";
import { plain, table } from "../view/text.js";

export interface NetFlags {
  readonly cpu: string;
  readonly bound?: string;
  readonly emergencies?: boolean;
  readonly json?: boolean;
}

const listed = (names: readonly string[]): string => names.join(", ") || "none";
function wayLines(start: readonly string[], way: readonly Move[]): string[] {
  const rows = way.map(({ given, fired, marks }, index) => [
    String(index + 1),
    given.join(", "),
    fired.join(", "),
    listed(marks),
  ]);
  return table([["MOVE", "GIVEN", "FIRES", "MARKS"], ["0", "", "", listed(start)], ...rows]).map(
    (line) => `  ${line}`,
  );
}

function reportLines({
  markings,
  complete,
  start,
  deadlocks,
  deadlockCount,
  conflicts,
  neverFire,
}: NetReport): string[] {
  const arbitrated = conflicts.some(({ settled }) => settled) ? " that the arbiter settles" : "";
  const found = `${plural(deadlockCount, "deadlock")}, ${plural(conflicts.length, "conflict")}${arbitrated}`;
  return [
    ...deadlocks.flatMap(({ marks, stuck, way }) => [
      `Deadlock with marks in ${listed(marks)}${stuck ? `; the rest runs on, but never again ${listed(stuck)}` : ""}:`,
      ...wayLines(start, way),
      "",
    ]),
    ...conflicts.flatMap(({ transitions: [first, second], box, settled, way }) => [
      `Conflict of ${first} and ${second} over ${box}; ${settled ? `the arbiter lets ${first} fire` : "with no arbiter both fire"}:`,
      ...wayLines(start, way),
      "",
    ]),
    ...(neverFire.length > 0 ? [`These never fire: ${listed(neverFire)}.`] : []),
    complete
      ? `${found} in all ${plural(markings, "reachable marking")}.`
      : `Not proved: the search met its bound, with ${found} in the first ${plural(markings, "marking")}. Raise --bound, or divide the net.`,
  ];
}

export async function check(file: string, { cpu, bound, emergencies, json }: NetFlags): Promise<void> {
  const program = await ProgramDefinition.load(file, cpu);
  const bar = process.stderr.isTTY
    ? progressBar(1, (part) => `${Math.floor(100 * part)}% of the bound`)
    : undefined;
  const report = program.search({ bound: Number(bound), emergencies, progress: bar?.update });
  bar?.clear();
  console.log(json ? JSON.stringify({ version: 1, ...report }) : reportLines(report).join("\n"));
  const isSafe =
    report.complete && report.deadlockCount === 0 && report.conflicts.every(({ settled }) => settled);
  if (!isSafe) process.exitCode = 1;
}

export async function translate(file: string, { cpu }: NetFlags): Promise<void> {
  process.stdout.write((await ProgramDefinition.load(file, cpu)).translate());
}

const BITS: Record<string, boolean> = { on: true, true: true, off: false, false: false };

/** Sets what a line says, and returns the time that it gives. */
export function obey(stepper: ProgramStepper, line: string): number | undefined {
  let afterMs: number | undefined;
  for (const word of line
    .normalize("NFKC")
    .split("#")[0]
    .replace(/(?:(?<!\s)\s+)?=\s*/g, "=")
    .match(/\S+/g) ?? []) {
    const [, name, text] = /^(.+)=(.+)$/.exec(word) ?? [];
    if (name) stepper.write(name, BITS[text.toLowerCase()] ?? Number(text));
    else if (/^\d/.test(word)) afterMs = parseDurationUs(word) / 1000;
    else throw usageError(`"${word}": write NAME=VALUE, a time such as 2s, or nothing`);
  }
  return afterMs;
}

export async function step(file: string, { cpu }: NetFlags): Promise<void> {
  const program = await ProgramDefinition.load(file, cpu);
  const stepper = program.stepper();
  const show = (scan: number): void => {
    const active = stepper.steps
      .filter(({ active }) => active)
      .map(({ group, name }) => (group ? `${group}.${name}` : name));
    const outputs = program.writes.flatMap((address) => {
      const { value, quality } = stepper.read(address);
      return quality !== "good"
        ? [`${address} ${quality}`]
        : value === true
          ? [address]
          : value
            ? [`${address}=${value}`]
            : [];
    });
    const fired = stepper.fired.length > 0 ? `fired ${listed(stepper.fired)}; ` : "";
    console.log(`${scan}: ${fired}active ${listed(active)}; on ${listed(outputs)}`);
  };
  if (process.stdin.isTTY)
    console.error("Enter runs a scan. Before it, type NAME=VALUE or a time to pass. Ctrl-D ends.");
  let scan = 0;
  show(scan);
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY })) {
    try {
      stepper.scan(obey(stepper, line));
      show(++scan);
    } catch (error) {
      if (!(error instanceof FieldloomError && process.stdin.isTTY)) throw error;
      console.error(plain(error.message));
    }
  }
}
