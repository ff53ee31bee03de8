import type { Address } from "@fieldloom/core/internal";
import { fail } from "../errors.js";
import type { Ref, Target } from "../expression/tree.js";
import { checkList, type List } from "../list/check.js";
import { checkMachines, type Machine } from "../machines/machines.js";
import { checkNet, type Net } from "../net/check.js";
import type { ProgramEntry } from "../schema.js";
import { type Block, checkChart } from "../sfc/check.js";
import { Builder, type CheckContext, TooLarge } from "./builder.js";
import { declareGlobals, declarePorts } from "./variables.js";

export type Notation = "net" | "sfc" | "machines" | "list";

export interface ProgramParts {
  readonly entry: ProgramEntry;
  readonly refs: readonly Ref[];
  readonly coils: readonly Target[];
  readonly list: List | undefined;
  readonly net: Net | undefined;
  readonly blocks: readonly Block[] | undefined;
  readonly machines: readonly Machine[] | undefined;
}

/** A program that has passed every check for one station. It can be run any number of times. */
export interface CheckedProgram {
  /** A list that only goes with a chart or machines does not count. */
  readonly notation: Notation;
  readonly ports: ReadonlyMap<string, Address>;
  /** The ports that its own file names. */
  readonly declares: readonly string[];
  /** Every address that it may write. */
  readonly writes: readonly Address[];
  /** @internal */
  readonly parts: ProgramParts;
}

export const netOf = (program: CheckedProgram): Net =>
  program.parts.net ?? fail(`this needs a program with a "net", not "${program.notation}"`);

function build(builder: Builder, entry: ProgramEntry): CheckedProgram {
  const given = (["net", "sfc", "machines", "list"] as const).filter((key) => entry[key] !== undefined);
  const [notation, second] = given;
  if (notation === undefined)
    builder.problem([], 'a program needs one of "net", "sfc", "machines" and "list"');
  if (second !== undefined && (second !== "list" || notation === "net"))
    builder.problem(
      [second],
      `"${second}" cannot go with "${notation}"; only a list may join an sfc or machines`,
    );
  for (const key of given)
    if (Object.keys(entry[key] ?? {}).length === 0)
      builder.problem([key], `"${key}" is empty; fill it in, or remove it`);
  declarePorts(builder, entry.ports ?? {});
  declareGlobals(builder, entry.globals ?? {});
  const net = entry.net && checkNet(builder, entry.net);
  const blocks = entry.sfc && checkChart(builder, entry.sfc);
  const machines = entry.machines && checkMachines(builder, entry.machines);
  const list = entry.list === undefined ? undefined : checkList(builder, entry.list);
  const { refs, ports, coils, written } = builder;
  const parts = { entry, refs, coils: [...coils.values()], list, net, blocks, machines };
  return { notation, ports, declares: Object.keys(entry.ports ?? {}), writes: [...written.values()], parts };
}

/** Takes what `programSchema` has passed. Returns `undefined` if it has told the context of any problem. */
export function checkProgram(entry: ProgramEntry, context: CheckContext): CheckedProgram | undefined {
  const builder = new Builder(context);
  try {
    const program = build(builder, entry);
    return builder.isWrong ? undefined : program;
  } catch (error) {
    if (error instanceof TooLarge) return undefined;
    throw error;
  }
}
