// The YAML of the examples and the manual, as seeds.
import { FieldloomError, type KeyPath } from "@fieldloom/core/internal";
import { FileError } from "@fieldloom/plant";
import { parse } from "yaml";
import type { Source } from "../packages/plant/dist/file/source.js";
import { Trees } from "./mutate.js";
import { matchesIn, type Target, textsIn } from "./target.js";

export const yamlTexts = (): string[] =>
  [...textsIn("examples", /\.yaml$/), ...matchesIn(textsIn("docs", /\.md$/), /```yaml\n(.*?)```/gs)].filter(
    (text) => text.length < 1600,
  );

let documents: Record<string, unknown>[] | undefined;

/** Those that have any of these keys. Keys that name other files are left out, so that none is opened. */
export function documentsWith(...keys: string[]): Record<string, unknown>[] {
  const keep = (key: unknown, value: unknown): unknown =>
    key === "program" || key === "tagLists" ? undefined : value;
  documents ??= yamlTexts().map((text) => ({ version: 1, ...parse(text, keep, { logLevel: "silent" }) }));
  return documents.filter((document) => keys.some((key) => key in document));
}

/** A file that has been parsed already. It has no lines. */
export function sourceOf(value: unknown): Source {
  const messages: string[] = [];
  const source: Pick<Source, keyof Source> = {
    file: "fuzz.yaml",
    value,
    problem: (_path: KeyPath, message: string) => void messages.push(message),
    include: (problems) => void messages.push(...problems.map(({ message }) => message)),
    lineOf: () => 1,
    renameKey() {},
    throwIfWrong() {
      if (messages.length > 0)
        throw new FileError([{ file: "fuzz.yaml", line: 1, column: 1, message: messages[0] }]);
    },
  };
  return source as Source;
}

export function passes(check: () => unknown): boolean {
  try {
    check();
    return true;
  } catch (error) {
    if (error instanceof FieldloomError) return false;
    throw error;
  }
}

/** Mutates the documents that pass `check`. The others, such as the manual's fragments, lend keys and values. */
export function treeTarget(
  documentsOf: () => readonly unknown[],
  check: (source: Source) => unknown,
): Target {
  return {
    open() {
      const all = documentsOf();
      const seeds = all.filter((document) => passes(() => check(sourceOf(structuredClone(document)))));
      if (seeds.length === 0) throw new Error("no seed passes the check");
      const trees = new Trees(all);
      return (random, given) => {
        check(sourceOf(given(trees.mutate(random, random.pick(seeds)))));
        return true;
      };
    },
  };
}
