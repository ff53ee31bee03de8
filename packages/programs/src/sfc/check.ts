import type { KeyPath } from "@fieldloom/core/internal";
import type { Builder, Scope } from "../check/builder.js";
import { fail } from "../errors.js";
import type { Assignment, Expr, Ref, Target } from "../expression/tree.js";
import type { BlockEntry, Texts } from "../schema.js";

export interface Actions {
  readonly drives: readonly Target[];
  readonly work: readonly Assignment[];
}

export interface Step extends Actions {
  readonly name: string;
  readonly flag: Target;
  readonly entry: readonly Assignment[];
  /** The name of a block. */
  readonly call: string | undefined;
}

export interface StepTransition {
  readonly from: readonly Step[];
  readonly condition: Expr;
  /** Empty for the end step. */
  readonly to: readonly Step[];
}

export interface Interruption extends Actions {
  readonly condition: Expr;
}

export interface Watchdog {
  readonly steps: readonly Step[];
  readonly timeUs: number;
  readonly alarm: readonly Target[];
}

export interface Block {
  readonly name: string;
  readonly steps: readonly Step[];
  readonly transitions: readonly StepTransition[];
  readonly stop: Interruption | undefined;
  readonly clear: Interruption | undefined;
  readonly watchdogs: readonly Watchdog[];
  readonly time: Ref;
}

/** MELSAP II's own limits. */
const MAX_BLOCKS = 256;
const MAX_STEPS = 255;

function checkBlock(
  builder: Builder,
  name: string,
  entry: BlockEntry,
  flags: Map<string, Target>,
  outer: Scope,
): Block {
  const at = (...keys: KeyPath): KeyPath => ["sfc", name, ...keys];
  const time = builder.add({ name: "time", type: "number", isReadOnly: true });
  const scope = new Map([...outer, ["time", time]]);
  const actions = (path: KeyPath, written: { drives?: Texts; do?: Texts }, names: Scope): Actions => ({
    drives: builder.drives([...path, "drives"], written.drives, names),
    work: builder.work([...path, "do"], written.do, names),
  });
  const steps = new Map<string, Step>();
  for (const [step, flag] of flags) {
    const written = entry.steps[step] ?? {};
    const work = builder.work(at("steps", step, "entry"), written.entry, scope);
    const call = written.call?.normalize("NFKC").trim();
    steps.set(step, { name: step, flag, entry: work, call, ...actions(at("steps", step), written, scope) });
  }
  const find = (path: KeyPath, texts: Texts): Step[] => {
    if (Array.isArray(texts) && texts.length === 0) builder.problem(path, "name at least one step");
    const found = builder.each(path, texts, (text) =>
      text === "end" ? fail('"end" stands alone, under "to"') : builder.find("step", text, steps),
    );
    return [...new Set(found)];
  };
  const transitions = entry.transitions.map(({ from, when, to }, index) => ({
    from: find(at("transitions", index, "from"), from),
    condition: builder.condition(at("transitions", index, "when"), when, scope),
    to:
      String(to).normalize("NFKC").trim().toLowerCase() === "end"
        ? []
        : find(at("transitions", index, "to"), to),
  }));
  const [stop, clear] = (["stop", "clear"] as const).map((key) => {
    const written = entry[key];
    return (
      written && {
        condition: builder.condition(at(key, "when"), written.when, outer),
        ...actions(at(key), written, outer),
      }
    );
  });
  const watchdogs = (entry.watchdogs ?? []).map((watchdog, index) => ({
    steps: find(at("watchdogs", index, "steps"), watchdog.steps),
    timeUs: builder.durationUs(at("watchdogs", index, "time"), watchdog.time) ?? 0,
    alarm: builder.drives(at("watchdogs", index, "alarm"), watchdog.alarm, outer),
  }));
  return { name, steps: [...steps.values()], transitions, stop, clear, watchdogs, time };
}

/** A block that is waiting for itself would never end. */
function checkCalls(builder: Builder, blocks: ReadonlyMap<string, Block>): void {
  const [main] = blocks.keys();
  const checked = new Set<Block>();
  const visit = (block: Block, callers: readonly string[]): void => {
    if (checked.has(block)) return;
    checked.add(block);
    const chain = [...callers, block.name];
    for (const { name, call } of block.steps) {
      if (call === undefined) continue;
      builder.attempt(["sfc", block.name, "steps", name, "call"], () => {
        const called = builder.find("block", call, blocks);
        if (call === main) fail(`${main} is the first block, which starts by itself; call another`);
        if (chain.includes(call))
          fail(`${[...chain, call].join(" calls ")}, which would never end; break the circle`);
        visit(called, chain);
      });
    }
  };
  for (const block of blocks.values()) visit(block, []);
}

export function checkChart(builder: Builder, entries: Record<string, BlockEntry>): Block[] {
  if (Object.keys(entries).length > MAX_BLOCKS) {
    builder.problem(["sfc"], `a chart takes at most ${MAX_BLOCKS} blocks`);
    return [];
  }
  const declared = Object.entries(entries).map(([name, entry]) => {
    builder.declare(["sfc", name], name);
    const scope = new Map<string, Ref>();
    const flags = new Map(
      Object.keys(entry.steps).map((step) => [
        step,
        builder.step(["sfc", name, "steps", step], name, step, scope),
      ]),
    );
    if (flags.size === 0 || flags.size > MAX_STEPS)
      builder.problem(["sfc", name, "steps"], `a block takes 1 to ${MAX_STEPS} steps`);
    return { name, entry, flags, scope };
  });
  const blocks = new Map(
    declared.map(({ name, entry, flags, scope }) => [name, checkBlock(builder, name, entry, flags, scope)]),
  );
  checkCalls(builder, blocks);
  return [...blocks.values()];
}
