import { FieldloomError } from "@fieldloom/core/internal";
import type { ErrorClass, ErrorCode, ProgramState, ServiceError } from "./wire/codes.js";

export type Layer = "ber" | "tpkt" | "cotp" | "session" | "presentation" | "acse" | "mms";

export function mmsError(code: string, message: string, cause?: unknown): FieldloomError {
  return new FieldloomError(code, message, { layer: "mms", cause });
}

/** Bytes that break a layer's rules. */
export function malformed(layer: Layer, problem: string, offset?: number): FieldloomError {
  const where = offset === undefined ? "" : ` at byte ${offset}`;
  return new FieldloomError("malformed", `malformed ${layer.toUpperCase()}${where}: ${problem}`, {
    layer,
    offset,
  });
}

/** A caller's value that cannot be put on the wire. */
export function badValue(wanted: string, got: unknown): FieldloomError {
  const shown =
    typeof got === "string" ? `"${got}"` : typeof got === "object" && got ? "this object" : String(got);
  return mmsError("bad-value", `expected ${wanted}, not ${shown}`);
}

/** A service's refusal, in the standard's terms. A client throws it, and a VMD throws it to refuse. */
export class MmsServiceError extends FieldloomError {
  override readonly name: string = "MmsServiceError";
  readonly errorClass: ErrorClass;
  readonly description: string | undefined;
  /** After a refused Start, Stop, Resume or Reset. */
  readonly programState: ProgramState | undefined;

  constructor({ errorClass, code, description, programState }: ServiceError) {
    super(code, `${description ?? "the server refused"} (${errorClass}: ${code})`, { layer: "mms" });
    this.errorClass = errorClass;
    this.description = description;
    this.programState = programState;
  }
}

export function refusal<Class extends ErrorClass>(
  errorClass: Class,
  code: ErrorCode<Class>,
  description: string,
): MmsServiceError {
  return new MmsServiceError({ errorClass, code, description });
}
