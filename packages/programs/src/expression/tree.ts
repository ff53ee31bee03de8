import type { Address } from "@fieldloom/core/internal";

export type Type = "bit" | "number";

/** Something that holds a value. A running program keeps a cell for each, at `index`. */
export interface Ref {
  readonly index: number;
  readonly name: string;
  readonly type: Type;
  /** Absent for a variable, which lives in the program. */
  readonly address?: Address;
  readonly initial?: number;
  /** The program alone sets it, as it does a step's flag. */
  readonly isReadOnly?: boolean;
  /** For a global that stations share: where its stamp is sent, and each other station's value and stamp. */
  readonly shared?: { readonly stamp: Address; readonly others: readonly (readonly [Address, Address])[] };
}

export type Comparison = "==" | "!=" | "<" | "<=" | ">" | ">=";
export type Arithmetic = "+" | "-" | "*" | "/" | "%";

export type Expr =
  | { readonly kind: "constant"; readonly type: Type; readonly value: number }
  | { readonly kind: "read" | "good"; readonly ref: Ref }
  | { readonly kind: "not" | "floor"; readonly of: Expr }
  | { readonly kind: "and" | "or"; readonly terms: readonly Expr[] }
  | { readonly kind: "compare"; readonly op: Comparison; readonly left: Expr; readonly right: Expr }
  | { readonly kind: "calculate"; readonly op: Arithmetic; readonly left: Expr; readonly right: Expr };

/** One place in the program that writes a value. Its label names it in the reason of a flaw. */
export interface Target {
  readonly ref: Ref;
  readonly label: string;
}

export interface Assignment {
  readonly target: Target;
  readonly value: Expr;
}

export const TRUE: Expr = { kind: "constant", type: "bit", value: 1 };
export const FALSE: Expr = { kind: "constant", type: "bit", value: 0 };

export const read = (ref: Ref): Expr => ({ kind: "read", ref });
export const not = (of: Expr): Expr => ({ kind: "not", of });

export function join(kind: "and" | "or", all: readonly Expr[]): Expr {
  const neutral = kind === "and" ? TRUE : FALSE;
  const terms = all.filter((term) => term !== neutral);
  return terms.length > 1 ? { kind, terms } : (terms[0] ?? neutral);
}

export function typeOf(expr: Expr): Type {
  if (expr.kind === "constant") return expr.type;
  if (expr.kind === "read") return expr.ref.type;
  return expr.kind === "calculate" || expr.kind === "floor" ? "number" : "bit";
}

/** The expression and all that lies within it. */
export function nodesOf(expr: Expr): Expr[] {
  const inner =
    "terms" in expr ? expr.terms : "of" in expr ? [expr.of] : "left" in expr ? [expr.left, expr.right] : [];
  return [expr, ...inner.flatMap(nodesOf)];
}

/** As text that parses to the same. */
export function print(expr: Expr): string {
  const inner = (part: Expr): string =>
    "terms" in part || "left" in part ? `(${print(part)})` : print(part);
  switch (expr.kind) {
    case "constant":
      return String(expr.type === "bit" ? expr.value === 1 : expr.value);
    case "read":
      return expr.ref.name;
    case "good":
      return `good(${expr.ref.name})`;
    case "not":
      return `not ${inner(expr.of)}`;
    case "floor":
      return `floor(${print(expr.of)})`;
    case "and":
    case "or":
      return expr.terms.map(inner).join(` ${expr.kind} `);
    default:
      return `${inner(expr.left)} ${expr.op} ${inner(expr.right)}`;
  }
}
