import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { mutateText } from "./mutate.js";
import type { Random } from "./random.js";

/** Whether the input got past the parser's outer checks; `undefined` where that was not measured. */
export type Outcome = boolean | undefined;

/** Makes one input and parses it. `given` notes the input for the report of a failure, and returns it. */
export type Trial = (random: Random, given: <T>(input: T) => T) => Outcome | Promise<Outcome>;

export interface Target {
  /** For a parser that keeps state: it is opened afresh after this many inputs, and a replay begins there. */
  readonly session?: number;
  /** It reports bad input in its results, so even a coded error is a failure. */
  readonly neverThrows?: boolean;
  open(session: number): Trial | Promise<Trial>;
}

export type Family = Readonly<Record<string, Target>>;

export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));

export const pathsIn = (folder: string, pattern: RegExp): string[] =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => pattern.test(name))
    .sort()
    .map((name) => join(ROOT, folder, name));

export const textsIn = (folder: string, pattern: RegExp): string[] =>
  pathsIn(folder, pattern).map((path) => readFileSync(path, "utf8"));

/** Each different match, or its first group. */
export const matchesIn = (texts: readonly string[], pattern: RegExp): string[] => [
  ...new Set(texts.flatMap((text) => Array.from(text.matchAll(pattern), (match) => match[1] ?? match[0]))),
];

/** What the manual and the examples show. */
export const shown = (pattern: RegExp): string[] =>
  matchesIn([...textsIn("docs", /(?<!fuzzing|limits)\.md$/), ...textsIn("examples", /\.yaml$/)], pattern);

/** For a parser of short texts. It may refuse one with `NaN`. */
export function text(seedsOf: () => string[], parse: (text: string, random: Random) => unknown): Target {
  return {
    open() {
      const seeds = seedsOf();
      return (random, given) => {
        const result = parse(given(mutateText(random, random.pick(seeds), seeds)), random);
        return result instanceof Promise ? result.then(() => true) : !Number.isNaN(result);
      };
    },
  };
}
