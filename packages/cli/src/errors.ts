import { FieldloomError } from "@fieldloom/core/internal";

/** A mistake in what was typed, which is exit status 2. */
export const usageError = (message: string): FieldloomError =>
  new FieldloomError("bad-option", message, { layer: "cli" });
