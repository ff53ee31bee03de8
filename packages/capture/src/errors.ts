import { FieldloomError } from "@fieldloom/core/internal";

export type ErrorCode = "bad-capture" | "bad-option" | "cannot-write";

export function captureError(code: ErrorCode, message: string, offset?: number): FieldloomError {
  return new FieldloomError(code, message, { layer: "capture", offset });
}

/** Quotes a piece of a file, which may be of any length. */
export const quoted = (text: string): string =>
  JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}...` : text);
