import type { KeyPath } from "@fieldloom/core/internal";
import type { z } from "zod";
import { Source } from "./source.js";
import { readBounded } from "./text.js";
import { requireVersion, validate } from "./validate.js";

/** A file that is being checked. */
export interface DataFile {
  /** Files every misfit as a problem. Gives `undefined` if no usable value remains. */
  validate<T>(schema: z.ZodType<T>): T | undefined;
  problem(path: KeyPath, message: string): void;
  throwIfWrong(): void;
}

/** Reads another kind of YAML or JSON file of version 1, with a plant file's encodings, limits and `FileError`. */
export async function readDataFile<T>(file: string, read: (data: DataFile) => T | undefined): Promise<T> {
  const source = new Source(await readBounded(file), file);
  requireVersion(source);
  const result = read({
    validate: (schema) => validate(source, [], schema, source.value),
    problem: (path, message) => source.problem(path, message),
    throwIfWrong: () => source.throwIfWrong(),
  });
  source.throwIfWrong();
  return result as T;
}
