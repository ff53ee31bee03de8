import { miniS3Error } from "./errors.js";
import { type SlotType, type WireProfile, WORD_PROTOCOLS, type WordProtocol } from "./profile.js";

export const MAX_STATIONS = 64;
export const MAX_TERMINALS = 14;

/** A remote I/O unit has `inputs`, `outputs` or both; a remote terminal has `terminal` instead. */
export interface UnitSpec {
  /** For messages. */
  readonly name?: string;
  /** Its first station number, 1 to 64. It takes one station for every 8 points; a terminal takes four. */
  readonly station: number;
  readonly inputs?: number;
  readonly outputs?: number;
  readonly terminal?: WordProtocol;
}

/** How a unit lies in the frame. Slots count from 0, so station 1 is slot 0. */
export interface UnitShape {
  readonly label: string;
  readonly station: number;
  readonly terminal: WordProtocol | undefined;
  readonly firstSlot: number;
  readonly types: readonly SlotType[];
  readonly inputSlot: number;
  readonly inputs: number;
  readonly outputSlot: number;
  readonly outputs: number;
}

export function slotsOf({ terminal, inputs = 0, outputs = 0 }: Omit<UnitSpec, "station">): number {
  return terminal ? 4 : Math.ceil((inputs + outputs) / 8);
}

/** A mixed unit has its inputs first. A terminal's last slot carries 8 bits each way. */
export function shapeOf(spec: UnitSpec): UnitShape {
  const { name, station, terminal, inputs = 0, outputs = 0 } = spec;
  const firstSlot = station - 1;
  const common = {
    label: name ? `${name} (station ${station})` : `station ${station}`,
    station,
    terminal,
    firstSlot,
  };
  if (terminal) {
    const types = Array<SlotType>(4).fill(terminal);
    return { ...common, types, inputSlot: firstSlot + 3, inputs: 8, outputSlot: firstSlot + 3, outputs: 8 };
  }
  const types = [
    ...Array<SlotType>(inputs / 8).fill("input"),
    ...Array<SlotType>(outputs / 8).fill("output"),
  ];
  return { ...common, types, inputSlot: firstSlot, inputs, outputSlot: firstSlot + inputs / 8, outputs };
}

/** What each slot answers to an inquiry: its type, its place in the unit, and the unit's size. */
export function descriptorsOf({ types }: UnitShape, profile: WireProfile): number[] {
  return types.map((type, index) => profile.typeCodes[type] | (index << 4) | ((types.length - 1) << 6));
}

function unitProblem(spec: UnitSpec): string | undefined {
  const { station, terminal, inputs = 0, outputs = 0 } = spec;
  if (terminal !== undefined) {
    if (!WORD_PROTOCOLS.includes(terminal)) return `a terminal is one of ${WORD_PROTOCOLS.join(", ")}`;
    if (inputs + outputs !== 0) return "a terminal has 8 bits each way; leave out inputs and outputs";
  } else if (inputs === 0 && outputs === 0) {
    return "give it inputs, outputs or a terminal type";
  } else if (![inputs, outputs, inputs + outputs].every((points) => [0, 8, 16, 24, 32].includes(points))) {
    return "inputs and outputs come in eights, up to 32 points together";
  }
  if (!Number.isInteger(station) || station < 1)
    return `a station number is a whole number from 1 to ${MAX_STATIONS}`;
  const last = station + slotsOf(spec) - 1;
  return last > MAX_STATIONS
    ? `it reaches station ${last}; a loop ends at ${MAX_STATIONS} (512 points)`
    : undefined;
}

/** Every reason why these units cannot share a loop, each with the position of the unit at fault. */
export function loopProblems(specs: readonly UnitSpec[]): { index: number; message: string }[] {
  const problems: { index: number; message: string }[] = [];
  const owners: (string | undefined)[] = [];
  let terminals = 0;
  for (const [index, spec] of specs.entries()) {
    const name = spec.name ?? `the unit at station ${spec.station}`;
    const report = (problem: string): void => void problems.push({ index, message: `${name}: ${problem}` });
    const problem = unitProblem(spec);
    if (problem) {
      report(problem);
      continue;
    }
    if (spec.terminal && ++terminals > MAX_TERMINALS)
      report(`a loop takes at most ${MAX_TERMINALS} terminals`);
    const stations = Array.from({ length: slotsOf(spec) }, (_, offset) => spec.station + offset);
    const taken = stations.find((station) => owners[station]);
    if (taken)
      report(`station ${taken} belongs to ${owners[taken]} already; a unit takes one for every 8 points`);
    for (const station of stations) owners[station] ??= name;
  }
  return problems;
}

export function checkedShapes(specs: readonly UnitSpec[]): UnitShape[] {
  const problems = loopProblems(specs).map(({ message }) => message);
  if (specs.length === 0) problems.push("a loop needs at least one unit");
  if (problems.length > 0) throw miniS3Error("bad-option", problems.join("; "));
  return specs.map(shapeOf);
}
