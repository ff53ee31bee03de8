import {
  type Codec,
  explicit,
  field,
  implicit,
  lazy,
  mapped,
  optional,
  sequence,
  sequenceOf,
  tagged,
} from "../ber/codec.js";
import { boolean, integer32, nothing, unsigned32, visibleString } from "../ber/primitives.js";
import { objectName } from "./name.js";

/**
 * A variable's type. `size` counts a number's bits, a BCD value's digits or a string's units; a string
 * of negative size has any length up to that many.
 */
export type MmsType =
  | { readonly type: "named"; readonly name: string }
  | { readonly type: "array"; readonly packed?: boolean; readonly length: number; readonly of: MmsType }
  | { readonly type: "structure"; readonly packed?: boolean; readonly components: readonly MmsComponent[] }
  | { readonly type: "boolean" }
  | { readonly type: "bit-string"; readonly size: number }
  | { readonly type: "integer"; readonly size: number }
  | { readonly type: "unsigned"; readonly size: number }
  | { readonly type: "floating-point"; readonly size: number; readonly exponentSize: number }
  | {
      readonly type: "real";
      readonly base: number;
      readonly exponentSize?: number;
      readonly mantissaSize?: number;
    }
  | { readonly type: "octet-string"; readonly size: number }
  | { readonly type: "visible-string"; readonly size: number }
  | { readonly type: "generalized-time" }
  | { readonly type: "binary-time"; readonly hasDate: boolean }
  | { readonly type: "bcd"; readonly size: number }
  | { readonly type: "object-id" }
  | { readonly type: "mms-string"; readonly size: number }
  | { readonly type: "utc-time" };

/** A member of a structure. */
export interface MmsComponent {
  readonly name?: string;
  readonly type: MmsType;
}

type Body<Type> = Omit<Extract<MmsType, { type: Type }>, "type">;

const inner = lazy(() => typeSpecification);
const packed = optional(implicit(0, boolean));
const sized = (number: number): Codec<{ size: number }> => field("size", implicit(number, integer32));
const bare = (number: number): Codec<object> =>
  mapped(
    implicit(number, nothing),
    () => ({}),
    () => null,
  );
const component = sequence<MmsComponent>({
  name: optional(implicit(0, visibleString)),
  type: explicit(1, inner),
});

export const typeSpecification: Codec<MmsType> = tagged<MmsType>({
  named: field("name", explicit(0, objectName)),
  array: implicit(
    1,
    sequence<Body<"array">>({ packed, length: implicit(1, unsigned32), of: explicit(2, inner) }),
  ),
  structure: implicit(
    2,
    sequence<Body<"structure">>({ packed, components: implicit(1, sequenceOf(component)) }),
  ),
  boolean: bare(3),
  "bit-string": sized(4),
  integer: sized(5),
  unsigned: sized(6),
  "floating-point": implicit(
    7,
    sequence<Body<"floating-point">>({ size: integer32, exponentSize: integer32 }),
  ),
  real: implicit(
    8,
    sequence<Body<"real">>(
      { base: integer32, exponentSize: optional(integer32), mantissaSize: optional(integer32) },
      "extensible",
    ),
  ),
  "octet-string": sized(9),
  "visible-string": sized(10),
  "generalized-time": bare(11),
  "binary-time": field("hasDate", implicit(12, boolean)),
  bcd: sized(13),
  "object-id": bare(15),
  "mms-string": sized(16),
  "utc-time": bare(17),
});
