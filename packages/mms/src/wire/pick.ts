// Alternate access: which parts of a type a selection picks, and what type they make.
import type { DataAccessError } from "./codes.js";
import type { MmsType } from "./type.js";
import type { Selection } from "./variable.js";

/** A value found by a path of indexes, or an array or a structure made of such. */
export type Picked = { readonly type: MmsType } & (
  | { readonly path: readonly number[] }
  | { readonly items: readonly Picked[] }
);

/** Charges for work on a number of values, and throws when a request has asked for too much. */
export type Spend = (values: number) => void;

export function budget(values: number, onSpent: () => Error): Spend {
  let left = values;
  return (count) => {
    left -= count;
    if (left < 0) throw onSpent();
  };
}

/** The elements that a step names, as the first and how many. One index has no count. */
export function elementsOf(step: Selection, length: number): [number, number?] | undefined {
  if ("component" in step) return undefined;
  if ("index" in step) return step.index < length ? [step.index] : undefined;
  const { low, count } = "range" in step ? step.range : { low: 0, count: 0 };
  return low < length && low + count <= length ? [low, count || length - low] : undefined;
}

function group(
  items: (Picked | DataAccessError)[],
  typeOf: (items: Picked[]) => MmsType,
): Picked | DataAccessError {
  return (
    items.find((item) => typeof item === "string") ?? {
      type: typeOf(items as Picked[]),
      items: items as Picked[],
    }
  );
}

function pickStep(
  type: MmsType,
  path: readonly number[],
  step: Selection,
  spend: Spend,
): Picked | DataAccessError {
  const into = (inner: MmsType, index: number): Picked | DataAccessError => {
    return step.select
      ? pick(inner, [...path, index], step.select, spend)
      : { type: inner, path: [...path, index] };
  };
  if ("component" in step) {
    if (type.type !== "structure") return "type-inconsistent";
    const index = type.components.findIndex(({ name }) => name === step.component);
    return index < 0 ? "object-non-existent" : into(type.components[index].type, index);
  }
  if (type.type !== "array") return "type-inconsistent";
  const [low, count] = elementsOf(step, type.length) ?? [];
  if (low === undefined) return "invalid-address";
  if (count === undefined) return into(type.of, low);
  spend(count);
  const items = Array.from({ length: count }, (_, offset) => into(type.of, low + offset));
  return group(items, ([first]) => ({ type: "array", length: count, of: first.type }));
}

export function pick(
  type: MmsType,
  path: readonly number[],
  select: readonly Selection[],
  spend: Spend,
): Picked | DataAccessError {
  if (select.length === 0) return "object-attribute-inconsistent";
  spend(select.length);
  const items = select.map((step) => pickStep(type, path, step, spend));
  if (select.length === 1 && select[0].as === undefined) return items[0];
  return group(items, (all) => ({
    type: "structure",
    components: all.map(({ type }, index) => ({ name: select[index].as, type })),
  }));
}
