import { FieldloomError } from "@fieldloom/core/internal";

/** Why pulses make no cycle. */
export type PulseFault = "width" | "inversion" | "parity" | "length" | "no-sync" | "short";
/** Why a receiver holds its outputs or is in error. */
export type ReceiverFault = PulseFault | "no-signal" | "late" | "line-down";
/** Why a sender is in error. */
export type SenderFault = "no-reply" | "bad-reply" | "line-down";

export const FAULT_TEXT: Readonly<Record<ReceiverFault | SenderFault, string>> = {
  width: "a pulse is neither T nor 2T wide",
  inversion: "a bit is not followed by its inverse",
  parity: "the data does not have the parity that its start sync gave",
  length: "a cycle has too few or too many points; check that both ends have the same number",
  "no-sync": "a signal arrives, but no start sync; check the cable, the baud rate and the wire profile",
  short: "the line stays low; look for a short",
  "no-signal": "no signal; check the cable and the sender's power",
  late: "cycles arrive too late to be trusted; if this lasts, raise the line's latency",
  "no-reply": "no reply; the receiver is in error or has no power, or the cable is cut",
  "bad-reply": "what comes back is no reply in the start sync; look for a short, noise, delay or an echo",
  "line-down": "the line is down",
};

export function bx5Error(
  code: "bad-option" | "bad-profile" | "bad-request",
  message: string,
): FieldloomError {
  return new FieldloomError(code, message, { layer: "bx5" });
}
