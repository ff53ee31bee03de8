// A breadth-first search of the markings that a net can reach, by the same rule that runs it.
import { isWhole } from "@fieldloom/core/internal";
import { type CheckedProgram, netOf } from "../check/program.js";
import { fail } from "../errors.js";
import type { Net, Transition } from "./check.js";
import { chooseFiring, fire, firstMarking, hasMark, type Marking } from "./firing.js";
import { Inputs } from "./inputs.js";
import { findTraps, type Node } from "./traps.js";

export interface SearchOptions {
  /** The most markings to visit. Default 100,000. */
  readonly bound?: number;
  /** Whether emergency stops may fire too. By default they do not, since one is meant to end in a standstill. */
  readonly emergencies?: boolean;
  /** Hears now and then what part of its bound the search has used, from 0 to 1. */
  readonly progress?: (part: number) => void;
}

/** One scan on the way to a finding. */
export interface Move {
  /** What the inputs and timers were, as far as it mattered. */
  readonly given: readonly string[];
  readonly fired: readonly string[];
  /** The boxes with marks afterwards. A counter on its way is written like `batch 2/3`. */
  readonly marks: readonly string[];
}

export interface NetReport {
  readonly markings: number;
  /** False if the bound was reached, so that there may be more to find. */
  readonly complete: boolean;
  readonly start: readonly string[];
  readonly deadlockCount: number;
  /** The ten nearest, each with a shortest way to it. */
  readonly deadlocks: readonly {
    readonly marks: readonly string[];
    /** Present if part of the net runs on: the transitions that can never fire again. */
    readonly stuck?: readonly string[];
    readonly way: readonly Move[];
  }[];
  /** Each pair once. The last move of its way is the scan in which the two meet. */
  readonly conflicts: readonly {
    readonly transitions: readonly [string, string];
    readonly box: string;
    readonly settled: boolean;
    readonly way: readonly Move[];
  }[];
  /** Transitions that fired nowhere. Empty unless the search is complete. */
  readonly neverFire: readonly string[];
}

/** One marking can have very many combinations of inputs, so those are bounded too. */
const TRIES_PER_MARKING = 50;
const MAX_BOUND = 1_000_000;
const DEADLOCKS_KEPT = 10;

interface Visit extends Node {
  readonly key: string;
  readonly from?: Visit;
  readonly given: readonly string[];
  readonly fired: readonly string[];
}

/** A character for each box, since a count is at most 9999. */
const keyOf = ({ held, counted }: Marking): string =>
  String.fromCharCode(...held.map((count, index) => 2 * count + Number(counted[index])));

function markingOf(key: string): Marking {
  const codes = Array.from(key, (letter) => letter.charCodeAt(0));
  return { held: codes.map((code) => code >> 1), counted: codes.map((code) => code % 2 === 1) };
}

/**
 * Where part of the net runs on, a transition is stuck if it could once fire again and again, or a mark waits for it
 * for ever. One that only sets the net up is neither.
 */
function deadlocksOf(net: Net, visits: readonly Visit[]): { visit: Visit; stuck?: string[] }[] {
  const { traps, cyclic } = findTraps(visits);
  return traps.flatMap(({ nodes: [visit, ...others], fires }) => {
    if (others.length === 0) return [{ visit }];
    const marking = markingOf(visit.key);
    const taken = new Set([...fires].flatMap(({ from, resets }) => [...from, ...resets]));
    const stuck = net.transitions.filter(
      (one) =>
        !fires.has(one) &&
        (cyclic.has(one) || one.from.some((box) => hasMark(marking, box) && !taken.has(box))),
    );
    return stuck.length > 0 ? [{ visit, stuck: stuck.map(({ name }) => name) }] : [];
  });
}

export function searchNet(program: CheckedProgram, options: SearchOptions = {}): NetReport {
  const { bound = 100_000, emergencies = false, progress } = options;
  if (!isWhole(bound, 1, MAX_BOUND)) fail(`a bound is a whole number from 1 to ${MAX_BOUND}`);
  const net = netOf(program);
  const marksOf = ({ key }: Visit): string[] => {
    const { held } = markingOf(key);
    return net.boxes
      .filter(({ index }) => held[index] > 0)
      .map(({ name, index, count = 1 }) => (held[index] < count ? `${name} ${held[index]}/${count}` : name));
  };
  const wayTo = (last: Visit): Move[] => {
    const way: Move[] = [];
    for (let visit = last; visit.from; visit = visit.from)
      way.push({ given: visit.given, fired: visit.fired, marks: marksOf(visit) });
    return way.reverse();
  };

  const node = (index: number): Node => ({ index, next: [], firings: [], isWhole: false });

  const inputs = new Inputs(net, emergencies);
  const start: Visit = { key: keyOf(firstMarking(net)), given: [], fired: [], ...node(0) };
  const visits = new Map([[start.key, start]]);
  const conflicts = new Map<string, NetReport["conflicts"][number]>();
  /** Many moves fire the same transitions, and share one list of them. */
  const firings = new Map<string, Transition[]>();
  const idle = new Set(net.transitions);
  let [tries, complete] = [bound * TRIES_PER_MARKING, true];
  // A Map goes on to what is added meanwhile, which makes it the queue.
  search: for (const visit of visits.values()) {
    inputs.marking = markingOf(visit.key);
    const { held, counted } = inputs.marking;
    let isWhole = true;
    do {
      if (--tries < 0) {
        complete = false;
        break search;
      }
      if (tries % 4096 === 0) progress?.(1 - tries / (bound * TRIES_PER_MARKING));
      const firing = chooseFiring(net, inputs.marking, inputs);
      const after = { held: [...held], counted: [...counted] };
      fire(after, firing);
      const key = keyOf(after);
      const next = (): Visit => ({
        key,
        ...node(visits.size),
        from: visit,
        given: inputs.given,
        fired: [...firing.stops, ...firing.fired].map(({ name }) => name),
      });
      for (const transition of firing.fired) idle.delete(transition);
      for (const [first, second, box] of inputs.conflicts) {
        const transitions = [first.name, second.name] as const;
        if (!conflicts.has(transitions.join()))
          conflicts.set(transitions.join(), {
            transitions,
            box: box.name,
            settled: net.hasArbiter,
            way: wayTo(next()),
          });
      }
      if (!visits.has(key) && visits.size < bound) visits.set(key, next());
      const to = visits.get(key);
      if (to === undefined) complete = false;
      // That an operator could stop the net is no way out of a deadlock.
      if (firing.stops.length > 0) continue;
      if (to === undefined) isWhole = false;
      else {
        const names = firing.fired.map(({ name }) => name).join();
        if (!firings.has(names)) firings.set(names, firing.fired);
        visit.next.push(to);
        visit.firings.push(firings.get(names) as Transition[]);
      }
    } while (inputs.next());
    visit.isWhole = isWhole;
  }
  const dead = deadlocksOf(net, [...visits.values()]);
  return {
    markings: visits.size,
    complete,
    start: marksOf(start),
    deadlockCount: dead.length,
    deadlocks: dead
      .slice(0, DEADLOCKS_KEPT)
      .map(({ visit, ...rest }) => ({ marks: marksOf(visit), ...rest, way: wayTo(visit) })),
    conflicts: [...conflicts.values()],
    neverFire: complete ? [...idle].map(({ name }) => name) : [],
  };
}
