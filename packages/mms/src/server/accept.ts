// Decides on an association request, layer by layer.
import { type Aarq, ACSE_SYNTAX, PASSWORD_MECHANISM, type UserDiagnostic } from "../acse/apdu.js";
import { initiateOf, type Message, MMS_SYNTAX } from "../association/message.js";
import {
  type Limits,
  type Negotiated,
  type OsiAddress,
  OUR_PARAMETERS,
  SMALLEST_PDU,
} from "../association/options.js";
import { encode } from "../ber/codec.js";
import { BER_SYNTAX, type ContextDefinition, type ContextResult } from "../presentation/ppdu.js";
import { DUPLEX, REFUSED, VERSION_2 } from "../session/spdu.js";
import type { ErrorCode } from "../wire/codes.js";
import { type Initiate, type MmsPdu, mmsPdu, readPdu } from "../wire/pdu.js";

export interface Policy {
  readonly limits: Limits;
  readonly address: OsiAddress;
  readonly password: Uint8Array | undefined;
  readonly services: readonly string[];
}

export type Decision = { readonly reply: Message; readonly acseContext: number } & (
  | { readonly refusal: string }
  | { readonly mmsContext: number; readonly terms: Omit<Negotiated, "tpduSize"> }
);

/** A peer that proposes more contexts than this is not an MMS client. */
const MAX_CONTEXTS = 16;

/** What the server has not been given, it does not check. */
export const differs = <T>(wanted: T | undefined, got: T | undefined, absent?: T): boolean =>
  wanted !== undefined && wanted !== (got ?? absent);

/** The time taken does not depend on where the two differ. */
function isSamePassword(wanted: Uint8Array, got: Uint8Array): boolean {
  return (
    wanted.reduce(
      (difference, byte, index) => difference | (byte ^ got[index]),
      wanted.length ^ got.length,
    ) === 0
  );
}

function acseProblem(request: Aarq, { address, password }: Policy): UserDiagnostic | undefined {
  if (!request.contextName.startsWith("1.0.9506.")) return "application-context-name-not-supported";
  if (differs(address.apTitle, request.calledTitle, "")) return "called-ap-title-not-recognized";
  if (differs(address.aeQualifier, request.calledQualifier)) return "called-ae-qualifier-not-recognized";
  if (password === undefined) return undefined;
  if (request.password === undefined) return "authentication-required";
  if (differs(request.mechanism, PASSWORD_MECHANISM)) return "authentication-mechanism-name-not-recognized";
  return isSamePassword(password, request.password) ? undefined : "authentication-failure";
}

function negotiate(
  proposal: Initiate,
  { limits, services }: Policy,
): Required<Initiate> | ErrorCode<"initiate"> {
  const {
    pduSize = limits.pduSize,
    nesting = limits.nesting,
    outstandingCalling,
    outstandingCalled,
    detail,
  } = proposal;
  if (detail.version < 0) return "version-incompatible";
  if (pduSize < SMALLEST_PDU) return "max-segment-insufficient";
  if (outstandingCalling < 1) return "max-services-outstanding-calling-insufficient";
  if (outstandingCalled < 0) return "max-services-outstanding-called-insufficient";
  if (nesting < 0) return "nesting-level-insufficient";
  return {
    pduSize: Math.min(pduSize, limits.pduSize),
    outstandingCalling: Math.min(outstandingCalling, limits.outstanding),
    outstandingCalled: Math.min(outstandingCalled, limits.outstanding),
    nesting: Math.min(nesting, limits.nesting),
    detail: {
      version: Math.min(detail.version, 1),
      parameters: OUR_PARAMETERS.filter((name) => detail.parameters.includes(name)),
      services,
    },
  };
}

export function decide(request: Message, policy: Policy): Decision {
  const { session, presentation, acse } = request;
  const { address } = policy;
  const refuse = (
    refusal: string,
    reason: number,
    rest: Partial<Message> = {},
    acseContext = 0,
  ): Decision => ({
    refusal,
    acseContext,
    reply: { session: { type: "refuse", reason }, presentation: {}, ...rest },
  });
  const { versions = 1, requirements = 0 } = session;
  if (differs(address.sessionSelector, session.called))
    return refuse(`unknown session selector "${session.called}"`, REFUSED.selectorUnknown);
  if ((versions & 3) === 0) return refuse("no session version in common", REFUSED.versionUnsupported);
  if ((requirements & DUPLEX) === 0) return refuse("the session is not duplex", REFUSED.restriction);
  if (differs(address.presentationSelector, presentation.called, "")) {
    return refuse(`unknown presentation selector "${presentation.called ?? ""}"`, REFUSED.byUser, {
      presentation: { reason: "called-presentation-address-unknown" },
    });
  }

  const { contexts = [] } = presentation;
  const find = (syntax: string): ContextDefinition | undefined =>
    contexts.find(
      ({ abstractSyntax, transferSyntaxes }) =>
        abstractSyntax === syntax && transferSyntaxes.includes(BER_SYNTAX),
    );
  const [acseContext, mmsContext] = [find(ACSE_SYNTAX), find(MMS_SYNTAX)];
  if (!acseContext || !mmsContext || acse?.type !== "aarq" || contexts.length > MAX_CONTEXTS) {
    return refuse("it does not propose ACSE and MMS in BER", REFUSED.byUser, {
      presentation: { reason: "user-data-not-readable" },
    });
  }
  const results = contexts.map(
    (context): ContextResult =>
      context === acseContext || context === mmsContext
        ? { result: "acceptance", transferSyntax: BER_SYNTAX }
        : { result: "provider-rejection", reason: "abstract-syntax-not-supported" },
  );
  const answer = (user: UserDiagnostic, pdu?: MmsPdu): Omit<Message, "session"> => ({
    presentation: { responding: presentation.called, results },
    acse: {
      type: "aare",
      contextName: acse.contextName,
      result: user === "null" ? "accepted" : "rejected-permanent",
      diagnostic: { user },
      respondingTitle: address.apTitle || undefined,
      respondingQualifier: address.aeQualifier,
      information: pdu && [{ context: mmsContext.id, bytes: encode(mmsPdu, pdu) }],
    },
  });
  const problem = acseProblem(acse, policy);
  if (problem) return refuse(problem, REFUSED.byUser, answer(problem), acseContext.id);

  const proposal = readPdu(initiateOf(request) ?? new Uint8Array());
  const agreed = proposal.type === "initiate-request" ? negotiate(proposal, policy) : "other";
  if (typeof agreed === "string" || proposal.type !== "initiate-request") {
    const error = { errorClass: "initiate", code: agreed as ErrorCode } as const;
    return refuse(
      `initiate: ${agreed}`,
      REFUSED.byUser,
      answer("no-reason-given", { type: "initiate-error", error }),
      acseContext.id,
    );
  }
  const { pduSize, nesting, outstandingCalling: outstanding, outstandingCalled, detail } = agreed;
  // What the server may send unasked. A client that takes no requests cannot be asked for segments.
  const services = proposal.detail.services.filter(
    (name) => policy.services.includes(name) && (outstandingCalled > 0 || name !== "downloadSegment"),
  );
  return {
    reply: {
      session: { type: "accept", versions: versions & VERSION_2 || 1, called: session.called },
      ...answer("null", { type: "initiate-response", ...agreed }),
    },
    acseContext: acseContext.id,
    mmsContext: mmsContext.id,
    terms: { pduSize, nesting, outstanding, services, parameters: detail.parameters },
  };
}
