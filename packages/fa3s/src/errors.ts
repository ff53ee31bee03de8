import { FieldloomError, type WholeCheck, wholeCheck } from "@fieldloom/core/internal";

/** What a receiver can find wrong with the characters that it hears, the mildest first. */
export const LINE_ERRORS = ["sum", "framing", "overrun"] as const;
export type LineError = (typeof LINE_ERRORS)[number];

/** Why the master did not accept a slave's part of a refresh. */
export type FaultCause =
  "sum" | "framing" | "overrun" | "timer" | "late" | "refused" | "restarted" | "wrong-mode" | "line-down";

export const CAUSE_TEXT: Readonly<Record<FaultCause, string>> = {
  sum: "sum error; check for noise, the baud rate, the wire profile, and two slaves of one number",
  framing: "framing error; check for noise, a short, and two slaves of one number",
  overrun: "overrun, characters come without a pause and form no frame; look for a stuck transmitter",
  timer: "the communication timer ran out; check its power, its station number and the cable",
  late: "it answers after the communication timer has run out; on a real line, raise the latency",
  refused: "it did not take the selecting frame, which reached it damaged or late",
  restarted: "its outputs have dropped: it lost power, or lost the master",
  "wrong-mode": "it is set to the other of the 16- and 32-point modes",
  "line-down": "the line is down",
};

export type ErrorCode =
  "bad-profile" | "bad-option" | "bad-request" | "bad-pattern" | "bad-value" | "not-sent" | "outcome-unknown";

export function fa3sError(code: ErrorCode, message: string, station?: number): FieldloomError {
  return new FieldloomError(code, message, { layer: "fa3s", station });
}

export const requireWhole: WholeCheck = wholeCheck((message) => fa3sError("bad-request", message));
export const wholeOption: WholeCheck = wholeCheck((message) => fa3sError("bad-option", message));

export function requireOneOf<T>(name: string, value: T, choices: readonly T[]): T {
  if (choices.includes(value)) return value;
  throw fa3sError("bad-option", `${name} must be ${choices.join(" or ")}, not ${value}`);
}
