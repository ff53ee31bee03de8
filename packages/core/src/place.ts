import { parseAddress } from "./memory/address.js";
import type { MemoryLayout } from "./memory/layout.js";
import type { Place } from "./plugin.js";

export function placeIn(
  home: { readonly name: string; readonly layout: MemoryLayout },
  address: string,
): Place {
  return { station: home.name, address: parseAddress(address, home.layout) };
}

/** Such as `line/D100`. */
export const placeText = ({ station, address }: Place): string => `${station}/${address.text}`;
