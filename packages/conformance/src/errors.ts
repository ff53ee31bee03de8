import { FieldloomError } from "@fieldloom/core/internal";

/** `bad-vector` is a fault of a case, never of the device. */
export type ErrorCode = "bad-request" | "bad-vector" | "cannot-open";

export function conformanceError(code: ErrorCode, message: string): FieldloomError {
  return new FieldloomError(code, message, { layer: "conformance" });
}

/** A case has worked with a value that is not there, such as a word of a reply that is too short. */
export class MissingValue extends FieldloomError {
  constructor(message: string) {
    super("bad-vector", message, { layer: "conformance" });
  }
}

export const badVector = (message: string): FieldloomError => conformanceError("bad-vector", message);

/** The guard has kept a frame back. The tester's answers repeat parts of the device's frames, so a wrong device can cause it. */
export class Withheld extends Error {}
