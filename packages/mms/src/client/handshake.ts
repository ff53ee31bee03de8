import type { FieldloomError } from "@fieldloom/core/internal";
import { ACSE_SYNTAX, PASSWORD_MECHANISM } from "../acse/apdu.js";
import type { Link } from "../association/link.js";
import { initiateOf, type Message, MMS_CONTEXT_NAME, MMS_SYNTAX } from "../association/message.js";
import { type Negotiated, OUR_PARAMETERS } from "../association/options.js";
import { encode } from "../ber/codec.js";
import { malformed, mmsError } from "../errors.js";
import { BER_SYNTAX } from "../presentation/ppdu.js";
import { REFUSED } from "../session/spdu.js";
import { OUR_SERVICES } from "../wire/bodies.js";
import { mmsPdu, readPdu } from "../wire/pdu.js";
import type { Settings } from "./settings.js";

export function associateRequest(
  { acseContext, mmsContext }: Link,
  { limits, called, calling, password }: Settings,
): Message {
  const { pduSize, outstanding, nesting } = limits;
  const detail = { version: 1, parameters: OUR_PARAMETERS, services: OUR_SERVICES };
  const initiate = encode(mmsPdu, {
    type: "initiate-request",
    pduSize,
    outstandingCalling: outstanding,
    outstandingCalled: outstanding,
    nesting,
    detail,
  });
  return {
    session: { type: "connect", calling: calling.sessionSelector, called: called.sessionSelector },
    presentation: {
      calling: calling.presentationSelector || undefined,
      called: called.presentationSelector || undefined,
      contexts: [
        { id: acseContext, abstractSyntax: ACSE_SYNTAX, transferSyntaxes: [BER_SYNTAX] },
        { id: mmsContext, abstractSyntax: MMS_SYNTAX, transferSyntaxes: [BER_SYNTAX] },
      ],
    },
    acse: {
      type: "aarq",
      contextName: MMS_CONTEXT_NAME,
      ...(called.apTitle ? { calledTitle: called.apTitle, calledQualifier: called.aeQualifier } : {}),
      ...(calling.apTitle ? { callingTitle: calling.apTitle, callingQualifier: calling.aeQualifier } : {}),
      ...(password && { requirements: [true], mechanism: PASSWORD_MECHANISM, password }),
      information: [{ context: mmsContext, bytes: initiate }],
    },
  };
}

/** The most exact reason that any layer gives for a refusal or an abort. */
export function reasonOf(message: Message): string {
  const { session, presentation, acse } = message;
  const initiate = readPdu(initiateOf(message) ?? new Uint8Array());
  if (initiate.type === "initiate-error") return initiate.error.code;
  const diagnostic =
    acse?.type === "aare"
      ? Object.values(acse.diagnostic)[0]
      : acse?.type === "abrt"
        ? acse.diagnostic
        : undefined;
  return (
    diagnostic ??
    presentation.reason ??
    (session.reason === REFUSED.selectorUnknown ? "session-selector-unknown" : "no-reason-given")
  );
}

export function refused(reason: string): FieldloomError {
  const suspect = reason.includes("authentication")
    ? "the password"
    : reason.endsWith("insufficient")
      ? "the limits that were proposed"
      : "the selectors, the AP title and the password";
  return mmsError("refused", `the server refused the association (${reason}); check ${suspect}`);
}

/** Reads the server's answer, or throws. A server that grants more than was proposed is held to the proposal. */
export function termsOf(message: Message, link: Link, { limits }: Settings): Negotiated {
  const { session, acse } = message;
  if (session.type !== "accept" || acse?.type !== "aare" || acse.result !== "accepted")
    throw refused(reasonOf(message));
  const granted = readPdu(initiateOf(message) ?? new Uint8Array());
  if (granted.type !== "initiate-response")
    throw malformed("mms", "the server's answer holds no Initiate response");
  const { pduSize = limits.pduSize, nesting = limits.nesting, outstandingCalling, detail } = granted;
  if (pduSize < 1 || outstandingCalling < 1) throw malformed("mms", "the server allows no request at all");
  return {
    pduSize: Math.min(pduSize, limits.pduSize),
    tpduSize: link.transport.tpduSize,
    outstanding: Math.min(outstandingCalling, limits.outstanding),
    nesting: Math.min(nesting, limits.nesting),
    services: detail.services,
    parameters: detail.parameters,
  };
}
