// An object's name as text: `domain/item`, `item` for the whole VMD, or `@item` for one association.
import { type Codec, choice, implicit, mapped, sequence } from "../ber/codec.js";
import { visibleString } from "../ber/primitives.js";
import type { Reader } from "../ber/reader.js";

/** The scope is a domain's name, `""` for the VMD or `"@"` for the association. */
export function splitName(name: string): [scope: string, item: string] {
  if (name.startsWith("@")) return ["@", name.slice(1)];
  const slash = name.indexOf("/");
  return slash < 0 ? ["", name] : [name.slice(0, slash), name.slice(slash + 1)];
}

/** No identifier may hold these marks, and one that did would pass for a name in another scope. */
function checked(identifier: string, reader: Reader): string {
  return identifier === "" || identifier.startsWith("@") || identifier.includes("/")
    ? reader.fail("a name is not an identifier")
    : identifier;
}

export const objectName: Codec<string> = choice<string>(
  {
    vmd: mapped(implicit(0, visibleString), checked, (name) => name),
    domain: mapped(
      implicit(1, sequence<{ domain: string; item: string }>({ domain: visibleString, item: visibleString })),
      ({ domain, item }, reader) => `${checked(domain, reader)}/${item}`,
      (name) => {
        const [domain, item] = splitName(name);
        return { domain, item };
      },
    ),
    association: mapped(
      implicit(2, visibleString),
      (item) => `@${item}`,
      (name) => name.slice(1),
    ),
  },
  (name) =>
    typeof name !== "string"
      ? undefined
      : name.startsWith("@")
        ? "association"
        : name.includes("/")
          ? "domain"
          : "vmd",
);
