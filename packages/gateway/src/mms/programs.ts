// A station's program over MMS: its run control, and the domain that holds its file.
import { FieldloomError } from "@fieldloom/core/internal";
import { MmsServiceError, type ServiceError, type VmdDomain, type VmdProgram } from "@fieldloom/mms";
import { FileError, type Plant, programDomain } from "@fieldloom/plant/internal";

const LONGEST_NAME = 64;

const REFUSALS: Record<string, Pick<ServiceError, "errorClass" | "code">> = {
  "bad-image": { errorClass: "vmd-state", code: "domain-transfer-problem" },
  "no-program": { errorClass: "access", code: "object-access-unsupported" },
  running: { errorClass: "service", code: "object-state-conflict" },
  "station-unavailable": { errorClass: "vmd-state", code: "vmd-operational-problem" },
};

/** Puts the plant's refusals in the standard's terms. */
export function asService<T>(step: () => T): T {
  try {
    return step();
  } catch (error) {
    if (error instanceof FileError)
      throw new MmsServiceError({ ...REFUSALS["bad-image"], description: summary(error) });
    if (!(error instanceof FieldloomError && Object.hasOwn(REFUSALS, error.code))) throw error;
    throw new MmsServiceError({ ...REFUSALS[error.code], description: error.message });
  }
}

/** An error's text is short, so it has room for the first problem alone. */
function summary({ problems: [{ line, message }, ...rest] }: FileError): string {
  return `line ${line}${rest.length > 0 ? ` (first of ${rest.length + 1} problems)` : ""}: ${message}`;
}

export function programOf(plant: Plant, station: string, mayControl: boolean): VmdProgram {
  const run = (running: boolean) => (): void => asService(() => plant.setRunning(station, running));
  const reset = (): void => asService(() => plant.resetProgram(station));
  // An invocation that was stopped, deleted and created again is idle without a Reset.
  const start = (): void => {
    reset();
    run(true)();
  };
  return {
    state: () => {
      const state = plant.status().stations.find(({ name }) => name === station)?.state;
      return state === "running" ? state : state === "error" ? "failed" : "stopped";
    },
    control: mayControl ? { start, resume: run(true), stop: run(false), reset } : undefined,
  };
}

/** One for each CPU that has a program file, or may be given one. `names` has each station's domain. */
export function programDomains(
  plant: Plant,
  names: ReadonlyMap<string, string>,
  loadable: readonly string[],
): [string, VmdDomain][] {
  return plant.status().stations.flatMap(({ name, type, state, program }): [string, VmdDomain][] => {
    const partOf = names.get(name);
    const mayLoad = loadable.includes(name);
    const hasFile = program !== undefined && program.notation !== "scan";
    if (state === "elsewhere" || state === "polled" || !(hasFile || mayLoad)) return [];
    if (partOf === undefined || programDomain(partOf).length > LONGEST_NAME) return [];
    const domain: VmdDomain = {
      partOf,
      capabilities: [type],
      upload: () => asService(() => plant.programFile(name)),
      download: mayLoad ? (content) => asService(() => plant.loadProgram(name, content)) : undefined,
    };
    return [[programDomain(partOf), domain]];
  });
}
