import { FieldloomError } from "@fieldloom/core/internal";

export function programError(message: string): FieldloomError {
  return new FieldloomError("bad-program", message, { layer: "programs" });
}

export function fail(message: string): never {
  throw programError(message);
}
