// Program files: read as any other file of a plant, and checked against the station that will run them.
import { readFileSync, statSync } from "node:fs";
import { type Address, type MemoryLayout, messageOf, parseAddress } from "@fieldloom/core/internal";
import {
  type CheckContext,
  type CheckedProgram,
  checkProgram,
  programSchema,
} from "@fieldloom/programs/internal";
import { FileError, plantError } from "../errors.js";
import { Source } from "../file/source.js";
import { attempt, emptyKeys, requireVersion, validate } from "../file/validate.js";
import { closest, folded, unknownName } from "../names.js";
import type { Checker } from "./checker.js";
import type { PlantModel, StationModel } from "./model.js";

/** A download is checked while the plant runs, so its size bounds the pause. */
const MAX_PROGRAM_BYTES = 256 * 1024;

export interface ProgramFile {
  /** As it was given, comments and all. */
  readonly content: Uint8Array;
  readonly checked: CheckedProgram;
}

export const isScanFile = (path: string): boolean => /\.[cm]?[jt]s$/.test(path);
export const isProgramFile = (path: string): boolean => /\.(ya?ml|json)$/i.test(path);

function requireSize(bytes: number, file: string): void {
  const message = `a program takes at most ${MAX_PROGRAM_BYTES >> 10} KiB; divide it between stations`;
  if (bytes > MAX_PROGRAM_BYTES) throw new FileError([{ file, line: 1, column: 1, message }]);
}

/** Throws a `FileError` with every problem. The text is only ever read as data. */
export function readProgram(
  given: string | Uint8Array,
  file: string,
  station: Omit<CheckContext, "problem" | "unknownName">,
): ProgramFile {
  const content = typeof given === "string" ? new TextEncoder().encode(given) : new Uint8Array(given);
  requireSize(content.length, file);
  const source = new Source(content, file);
  requireVersion(source);
  for (const path of emptyKeys(source.value)) {
    // A bare name is a whole box, step or state. An empty condition must not pass for true.
    if (path.length > 1 && ["boxes", "steps", "states"].includes(String(path.at(-2)))) continue;
    if (path.join() !== "version")
      source.problem(path, `"${path.at(-1)}" has no value; give it one, or remove the key`);
  }
  const entry = validate(source, [], programSchema, source.value);
  // A section that has been left out for its shape would only lead to further, false problems.
  source.throwIfWrong();
  const problem = source.problem.bind(source);
  const checked = entry && checkProgram(entry, { ...station, problem, unknownName });
  source.throwIfWrong();
  if (checked) return { content, checked };
  throw new FileError([{ file, line: 1, column: 1, message: 'begin the file with "version: 1"' }]);
}

export function programFor(
  model: PlantModel,
  { name, layout, ports }: StationModel,
  content: string | Uint8Array,
  file: string,
): ProgramFile {
  return readProgram(content, file, {
    layout,
    ports,
    requireWritable: (address) => model.requireUndriven({ station: name, address }),
    requireFed: (address) => {
      if (model.claims.overlapping({ station: name, address }).some(({ use }) => use === "driven")) return;
      const word = address.text.split(":")[0];
      throw plantError(
        "bad-program",
        `nothing brings ${word} to ${name}; list it under the other station's "sends"`,
      );
    },
    requireBuffer: (target) => {
      const known = [...model.networks.values()]
        .filter(({ plan }) => plan.members.includes(name))
        .flatMap(({ name, plan }) => [
          name,
          ...plan.members.filter((unit) => model.stations.get(unit)?.network),
        ]);
      if (!known.some((buffer) => folded(buffer) === folded(target)))
        throw plantError("unknown-target", unknownName(`terminal or network of ${name}`, target, known));
    },
  });
}

export function checkPorts(
  source: Source,
  station: string,
  ports: Record<string, string>,
  layout: MemoryLayout,
): Map<string, Address> {
  return new Map(
    Object.entries(ports).flatMap(([name, text]) => {
      const address = attempt(source, ["stations", station, "ports", name], () => parseAddress(text, layout));
      return address ? [[name, address] as const] : [];
    }),
  );
}

/** Runs after the networks and wires, since a program may not write what those drive. */
export function checkPrograms({ source, model }: Checker): void {
  for (const station of model.stations.values()) {
    const { name, program: file, ports = new Map() } = station;
    if (file === undefined || station.lender || !isProgramFile(file)) continue;
    try {
      requireSize(statSync(file).size, file);
      const program = programFor(model, station, readFileSync(file), file);
      model.programs.set(name, program);
      // A slip in the station's table would leave the program on its own address, unnoticed.
      const others = [...program.checked.ports.keys()].filter(
        (port) => !ports.has(port) && !/^\d/.test(port),
      );
      for (const port of ports.keys()) {
        const meant = program.checked.declares.includes(port) ? undefined : closest(port, others);
        if (meant)
          source.problem(
            ["stations", name, "ports", port],
            `the program has no port "${port}"; did you mean "${meant}"?`,
          );
      }
    } catch (error) {
      if (error instanceof FileError) source.include(error.problems);
      else if (error instanceof Error && "code" in error)
        source.problem(["stations", name, "program"], `cannot read ${file}: ${messageOf(error)}`);
      else throw error;
    }
  }
}
