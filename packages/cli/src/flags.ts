// Parsers of the values of flags.
import { InvalidArgumentError } from "commander";

export function seed(text: string): number {
  if (/^\d+$/.test(text) && Number(text) < 2 ** 32) return Number(text);
  throw new InvalidArgumentError("A seed is a whole number from 0 to 4294967295.");
}

export function host(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(",").filter((name) => name.trim() !== "")];
}

/** Collects a repeated `NAME=VALUE` flag. */
export function pairs(
  form: string,
): (text: string, earlier?: Record<string, string>) => Record<string, string> {
  return (text, earlier = {}) => {
    const [, name, value] = /^([^=:?]+)=(.+)$/.exec(text) ?? [];
    if (value === undefined) throw new InvalidArgumentError(`Write ${form}.`);
    if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError(`${name} is given twice.`);
    return { ...earlier, [name]: value };
  };
}
