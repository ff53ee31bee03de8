import { toAscii } from "@fieldloom/core/internal";

const LONGEST = 64;

/** MMS names are ASCII letters, digits, `_` and `$`. Any other letter becomes `$` and its code. */
const spell = (name: string): string => toAscii(name.replace(/[-.]/g, "_"));

/** A symbolic address is ASCII too, and spells other letters in the same way. */
export const fromAscii = (text: string): string =>
  text.replace(/\$([0-9A-F]{4})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));

/**
 * The MMS name of each of a plant's names. One that needs no change keeps itself. Two that would
 * both change into the same get neither, so that no client reads the one for the other.
 */
export function identifiers(names: readonly string[]): Map<string, string> {
  const counts = new Map<string, number>();
  for (const spelt of names.map(spell)) counts.set(spelt, (counts.get(spelt) ?? 0) + 1);
  return new Map(
    names.flatMap((name) => {
      const spelt = spell(name);
      return spelt === name || (counts.get(spelt) === 1 && spelt.length <= LONGEST) ? [[name, spelt]] : [];
    }),
  );
}
