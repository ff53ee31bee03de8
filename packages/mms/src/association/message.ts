// A transport message through session, presentation and ACSE, and back.

import { type Apdu, apdu } from "../acse/apdu.js";
import { type Codec, decode, encode, mapped } from "../ber/codec.js";
import { abortPpdu, connectPpdu, type Parameters, refusePpdu, userData } from "../presentation/ppdu.js";
import { decodeSpdu, encodeSpdu, type Spdu } from "../session/spdu.js";

export const MMS_SYNTAX = "1.0.9506.2.1";
export const MMS_CONTEXT_NAME = "1.0.9506.2.3";

export interface Message {
  readonly session: Omit<Spdu, "userData">;
  readonly presentation: Parameters;
  /** In any message but data. */
  readonly acse?: Apdu;
}

const plain = mapped(
  userData,
  (values): Parameters => ({ values }),
  ({ values = [] }) => values,
);
const PPDUS: Partial<Record<Spdu["type"], Codec<Parameters>>> = {
  connect: connectPpdu,
  accept: connectPpdu,
  refuse: refusePpdu,
  abort: abortPpdu,
};

export function decodeMessage(bytes: Uint8Array): Message {
  const session = decodeSpdu(bytes);
  if (session.userData.length === 0 && session.type !== "data") return { session, presentation: {} };
  try {
    const presentation = decode(PPDUS[session.type] ?? plain, session.userData);
    const first = session.type === "data" ? undefined : presentation.values?.[0];
    return { session, presentation, acse: first && decode(apdu, first.bytes) };
  } catch (error) {
    // The session ends whatever these two carry, and a common stack gets the length in its abort wrong.
    if (session.type === "abort" || session.type === "refuse") return { session, presentation: {} };
    throw error;
  }
}

/** Any message but data. */
export function encodeMessage({ session, presentation, acse }: Message, acseContext: number): Uint8Array {
  const values = acse && [{ context: acseContext, bytes: encode(apdu, acse) }];
  const isEmpty = values === undefined && presentation.reason === undefined;
  const ppdu = isEmpty ? new Uint8Array() : encode(PPDUS[session.type] ?? plain, { ...presentation, values });
  return encodeSpdu({ ...session, userData: ppdu });
}

/** The MMS PDU inside an association's request or response. */
export const initiateOf = ({ acse }: Message): Uint8Array | undefined =>
  acse && "information" in acse ? acse.information?.[0]?.bytes : undefined;
