import {
  type Codec,
  choice,
  explicit,
  implicit,
  lazy,
  mapped,
  oneOf,
  optional,
  type Simple,
  sequence,
  sequenceOf,
} from "../ber/codec.js";
import { nothing, octets, opaque, unsigned32, visibleString } from "../ber/primitives.js";
import { objectName } from "./name.js";
import { type MmsType, typeSpecification } from "./type.js";

/** Where an unnamed variable is, in one of the standard's three forms. */
export type MmsAddress =
  { readonly numeric: number } | { readonly symbolic: string } | { readonly unconstrained: Uint8Array };

/** A range's `count` of 0 runs to the end of the array. */
type Step =
  | { readonly component: string }
  | { readonly index: number }
  | { readonly range: { readonly low: number; readonly count: number } }
  | { readonly all: null };

/** Alternate access: a part of an array or a structure, and under `select` parts of that part. */
export type Selection = Step & { readonly select?: readonly Selection[]; readonly as?: string };

type Target =
  | { readonly name: string }
  | { readonly address: MmsAddress }
  | { readonly described: { readonly address: MmsAddress; readonly type: MmsType } }
  | { readonly scattered: Uint8Array }
  | { readonly invalidated: null };

/** A variable, or the parts of it under `select`. Several selections make a structure. */
export type VariableSpec = Target & { readonly select?: readonly Selection[] };

/** What a Read, a Write or a report is about: variables, or a named list of them. */
export type VariableAccess = { readonly variables: readonly VariableSpec[] } | { readonly list: string };

export const address: Codec<MmsAddress> = oneOf<MmsAddress>({
  numeric: implicit(0, unsigned32),
  symbolic: implicit(1, visibleString),
  unconstrained: implicit(2, octets),
});

/** The last step of a selection has its tags one higher than the steps before it. */
const step = (first: number): Codec<Step> =>
  oneOf<Step>({
    component: implicit(first, visibleString),
    index: implicit(first + 1, unsigned32),
    range: implicit(first + 2, sequence({ low: implicit(0, unsigned32), count: implicit(1, unsigned32) })),
    all: implicit(first + 3, nothing),
  });

const selections: Simple<readonly Selection[]> = sequenceOf(lazy(() => selection));

const unnamed = choice<Selection>(
  {
    deeper: mapped(
      implicit(
        0,
        sequence<{ step: Step; select: readonly Selection[] }>({ step: step(0), select: selections }),
      ),
      ({ step, select }): Selection => ({ ...step, select }),
      (step) => ({ step, select: step.select ?? [] }),
    ),
    last: step(1),
  },
  ({ select }) => (select ? "deeper" : "last"),
);

const selection: Codec<Selection> = choice<Selection>(
  {
    unnamed,
    named: mapped(
      implicit(
        5,
        sequence<{ as: string; access: Selection }>({ as: implicit(0, visibleString), access: unnamed }),
      ),
      ({ as, access }): Selection => ({ ...access, as }),
      (access) => ({ as: access.as ?? "", access }),
    ),
  },
  ({ as }) => (as === undefined ? "unnamed" : "named"),
);

const target = oneOf<Target>({
  name: explicit(0, objectName),
  address: explicit(1, address),
  described: implicit(2, sequence({ address, type: typeSpecification })),
  scattered: mapped(
    implicit(3, opaque),
    (lent) => new Uint8Array(lent),
    (bytes) => bytes,
  ),
  invalidated: implicit(4, nothing),
});

export const variableSpecs: Simple<readonly VariableSpec[]> = sequenceOf(
  mapped(
    sequence<{ target: Target; select?: readonly Selection[] }>({
      target,
      select: optional(implicit(5, selections)),
    }),
    ({ target, select }): VariableSpec => (select ? { ...target, select } : target),
    (spec) => ({ target: spec, select: spec?.select }),
  ),
);

export const access: Codec<VariableAccess> = oneOf<VariableAccess>({
  variables: implicit(0, variableSpecs),
  list: explicit(1, objectName),
});

const NAME = /^(?:@|[\w$]+\/)?[\w$]+/;
const STEP = /\.([A-Za-z_$][\w$]*)|\[(\d+)(?:\.\.(\d+))?\]/gy;

/**
 * Reads a name with any steps into it, such as `line/D100`, `line/D[0..9]` or `meter/phases[2].volts`.
 * Any other text, such as `line/D200:f32`, is a symbolic address for the server to make sense of.
 */
export function parseVariable(text: string): VariableSpec {
  const name = NAME.exec(text)?.[0] ?? "";
  if (name === text && name !== "") return { name };
  const rest = text.slice(name.length);
  const steps = [...rest.matchAll(STEP)];
  const isBackwards = steps.some(([, , low, high]) => Number(high) < Number(low));
  if (name === "" || isBackwards || steps.map(([whole]) => whole).join("") !== rest)
    return { address: { symbolic: text } };
  const select = steps.reduceRight<Selection[] | undefined>((inner, [, component, low, high]) => {
    const part = component
      ? { component }
      : high
        ? { range: { low: +low, count: +high - +low + 1 } }
        : { index: +low };
    return [inner ? { ...part, select: inner } : part];
  }, undefined);
  return { name, select };
}

/** Text as `parseVariable` reads it, or a specification. */
export type Variable = string | VariableSpec;

export const specOf = (variable: Variable): VariableSpec =>
  typeof variable === "string" ? parseVariable(variable) : variable;
