import type { KeyPath } from "@fieldloom/core/internal";
import { type Builder, NO_SCOPE } from "../check/builder.js";
import { fail } from "../errors.js";
import { type Expr, join, nodesOf, not, type Target, TRUE } from "../expression/tree.js";
import { LIMITS, type NetEntry, type Texts } from "../schema.js";

export interface Box {
  readonly index: number;
  readonly name: string;
  readonly flag: Target;
  readonly isMarked: boolean;
  readonly drives: readonly Target[];
  readonly timeUs: number | undefined;
  readonly count: number | undefined;
}

export interface Transition {
  readonly name: string;
  readonly from: readonly Box[];
  readonly to: readonly Box[];
  readonly resets: readonly Box[];
  /** All of these three. Two transitions that can fire at once and have one in common are in conflict. */
  readonly touches: readonly Box[];
  /** Its permit gate, and that neither its inhibit gate nor an emergency stop of its boxes is on. */
  readonly gate: Expr;
  readonly isEarly: boolean;
  /** It counts with no box before it, so it fires once each time that its gate opens. */
  readonly isOnRise: boolean;
}

export interface Emergency {
  readonly name: string;
  readonly boxes: readonly Box[];
  readonly gate: Expr;
}

export interface Net {
  readonly boxes: readonly Box[];
  readonly transitions: readonly Transition[];
  readonly emergencies: readonly Emergency[];
  readonly hasArbiter: boolean;
}

/** A TIM counts up to 9999 tenths of a second, and a TIMH as many hundredths. */
export const timerUnitUs = (timeUs: number): number | undefined =>
  [100_000, 10_000].find((unitUs) => timeUs % unitUs === 0 && timeUs / unitUs <= 9999);

function checkBoxes(builder: Builder, entries: NetEntry["boxes"]): Map<string, Box> {
  const boxes = new Map<string, Box>();
  for (const [name, entry] of Object.entries(entries)) {
    const path = ["net", "boxes", name];
    const { marked: isMarked = false, time, count } = entry ?? {};
    builder.declare(path, name);
    const timeUs = time === undefined ? undefined : builder.durationUs([...path, "time"], time);
    if (timeUs !== undefined && timerUnitUs(timeUs) === undefined)
      builder.problem(
        [...path, "time"],
        "a box's time goes in steps of 10ms up to 99.99s, and of 100ms up to 999.9s",
      );
    if (isMarked && count !== undefined)
      builder.problem([...path, "marked"], "a counter starts at 0; remove this");
    const flag = builder.flag(name, isMarked);
    builder.names.set(name, flag.ref);
    const drives = builder.drives([...path, "drives"], entry?.drives, NO_SCOPE);
    boxes.set(name, { index: boxes.size, name, flag, isMarked, drives, timeUs, count });
  }
  return boxes;
}

function checkGate(
  builder: Builder,
  path: KeyPath,
  { permit, inhibit = false }: NetEntry["transitions"][string],
): Expr {
  const [permits, inhibits] = Object.entries({ permit, inhibit }).map(([key, text]) => {
    const gate = builder.condition([...path, key], text, NO_SCOPE);
    for (const node of nodesOf(gate))
      if ("ref" in node && builder.coils.has(node.ref))
        builder.problem([...path, key], `the net drives ${node.ref.name} itself; name the box that does`);
    return gate;
  });
  return join("and", [permits, inhibit === false ? TRUE : not(inhibits)]);
}

export function checkNet(builder: Builder, entry: NetEntry): Net {
  for (const key of ["boxes", "transitions"] as const) {
    const { length } = Object.keys(entry[key]);
    if (length === 0 || length > LIMITS.boxes)
      builder.problem(["net", key], `a net takes 1 to ${LIMITS.boxes} ${key}`);
  }
  const boxes = checkBoxes(builder, entry.boxes);
  const transitions: Transition[] = [];
  const emergencies: Emergency[] = [];
  for (const [name, transition] of Object.entries(entry.transitions)) {
    const path = ["net", "transitions", name];
    builder.declare(path, name);
    const named = new Set<Box>();
    const find = (key: string, texts: Texts | undefined): Box[] =>
      builder.each([...path, key], texts, (text) => {
        const box = builder.find("box", text, boxes);
        if (named.has(box))
          fail(`${name} names ${text} twice; to test a mark and leave it, name the box in "permit"`);
        if (key === "resets" && box.count === undefined) fail(`${text} is no counter; give it a "count"`);
        named.add(box);
        return box;
      });
    const gate = checkGate(builder, path, transition);
    const { stops, permit, inhibit, ...arcs } = transition;
    if (stops !== undefined) {
      if (Object.keys(arcs).length > 0 || (permit ?? inhibit) === undefined)
        builder.problem(
          path,
          'an emergency stop takes "stops", a "permit" or "inhibit" gate, and nothing else',
        );
      emergencies.push({ name, gate, boxes: stops === "all" ? [...boxes.values()] : find("stops", stops) });
      builder.spend(path, boxes.size);
      continue;
    }
    const [from, to, resets] = (["from", "to", "resets"] as const).map((key) => find(key, arcs[key]));
    if ([arcs.from ?? [], arcs.to ?? [], arcs.resets ?? []].flat().length === 0)
      builder.problem(path, `${name} has no box; give it "from" or "to"`);
    const isOnRise = from.length === 0 && to.some(({ count }) => count !== undefined);
    transitions.push({
      name,
      from,
      to,
      resets,
      touches: [...named],
      gate,
      isEarly: arcs.early ?? false,
      isOnRise,
    });
  }
  return {
    boxes: [...boxes.values()],
    emergencies,
    hasArbiter: entry.arbiter ?? true,
    // Otherwise a mark could slip out of a box as it is stopped, or into one for a scan.
    transitions: transitions.map((transition) => {
      const stops = emergencies.filter((stop) => transition.touches.some((box) => stop.boxes.includes(box)));
      for (const { gate } of stops)
        builder.spend(["net", "transitions", transition.name], nodesOf(gate).length);
      return { ...transition, gate: join("and", [transition.gate, ...stops.map(({ gate }) => not(gate))]) };
    }),
  };
}
