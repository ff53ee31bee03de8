import { cpuLayout, DeviceMemory, parseAddress } from "@fieldloom/core/internal";
import { parse } from "yaml";
import { checkProgram, ProgramRun, programSchema } from "../src/internal.js";

const layout = cpuLayout("A3A");
const addresses = {};
const find = (text) => (addresses[text] ??= parseAddress(text, layout));

export const BAD = { quality: "bad", reason: "the cable is cut" };
export const STALE = { quality: "stale", reason: "retrying" };

/** Takes a program as YAML, with or without its version, or as data. */
export function check(program) {
  const problems = [];
  const entry = programSchema.parse({
    version: 1,
    ...(typeof program === "string" ? parse(program) : program),
  });
  const checked = checkProgram(entry, {
    layout,
    problem: (path, message) => problems.push(`${path.join(".")}: ${message}`),
    unknownName: (kind, name) => `no ${kind} is named "${name}"`,
  });
  return { checked, problems };
}

export function checked(program) {
  const { checked, problems } = check(program);
  if (!checked) throw new Error(problems.join("\n"));
  return checked;
}

/** A program on a bare memory, with a scan every 10 ms. */
export function bench(program, io = {}) {
  let nowUs = 0;
  const memory = new DeviceMemory(layout, () => nowUs / 1000);
  const events = [];
  const report = (code, message) => events.push(`${code}: ${message}`);
  const run = new ProgramRun(checked(program), { station: "plc", memory, report, ...io });
  const self = {
    run,
    memory,
    events,
    set(values, flaw?) {
      for (const [address, value] of Object.entries(values)) memory.write(find(address), value, flaw);
      return self;
    },
    scan(times = 1) {
      for (let scan = 0; scan < times; scan++) {
        nowUs += 10_000;
        run.scan(nowUs);
      }
      return self;
    },
    /** Values, each with its quality unless that is good. */
    at: (...addresses) =>
      addresses
        .map((address) => memory.read(find(address)))
        .map(({ value, quality }) => `${Number(value)}${quality === "good" ? "" : ` ${quality}`}`)
        .join(", "),
    /** The active steps, with `!` after one that is held. */
    active: () =>
      run.steps
        .filter(({ active }) => active)
        .map(({ name, held }) => name + (held ? "!" : ""))
        .join(" "),
  };
  return self;
}

export const list = (text, more = {}) => ({ ...more, list: text.replaceAll(" | ", "\n") });
