// ISO 8650: association control.
import {
  type Codec,
  choice,
  explicit,
  implicit,
  mapped,
  oneOf,
  optional,
  type Simple,
  sequence,
  sequenceOf,
  tagged,
} from "../ber/codec.js";
import { bits, integer32, type Named, named, objectId, octets, opaque } from "../ber/primitives.js";
import { application, universal } from "../ber/reader.js";
import { type Pdv, pdv } from "../presentation/ppdu.js";

export const ACSE_SYNTAX = "2.2.1.0.1";
export const PASSWORD_MECHANISM = "2.2.3.1";

const RESULTS = ["accepted", "rejected-permanent", "rejected-transient"] as const;
const USER_DIAGNOSTICS = [
  "null",
  "no-reason-given",
  "application-context-name-not-supported",
  "calling-ap-title-not-recognized",
  "calling-ap-invocation-identifier-not-recognized",
  "calling-ae-qualifier-not-recognized",
  "calling-ae-invocation-identifier-not-recognized",
  "called-ap-title-not-recognized",
  "called-ap-invocation-identifier-not-recognized",
  "called-ae-qualifier-not-recognized",
  "called-ae-invocation-identifier-not-recognized",
  "authentication-mechanism-name-not-recognized",
  "authentication-mechanism-name-required",
  "authentication-failure",
  "authentication-required",
] as const;
const PROVIDER_DIAGNOSTICS = ["null", "no-reason-given", "no-common-acse-version"] as const;
const ABORT_DIAGNOSTICS = ["", "no-reason-given", "protocol-error", ...USER_DIAGNOSTICS.slice(11)] as const;

export type UserDiagnostic = Named<typeof USER_DIAGNOSTICS>;

export interface Aarq {
  readonly type: "aarq";
  readonly contextName: string;
  readonly calledTitle?: string;
  readonly calledQualifier?: number;
  readonly callingTitle?: string;
  readonly callingQualifier?: number;
  readonly requirements?: readonly boolean[];
  readonly mechanism?: string;
  readonly password?: Uint8Array;
  readonly information?: readonly Pdv[];
}

export interface Aare {
  readonly type: "aare";
  readonly contextName: string;
  readonly result: Named<typeof RESULTS>;
  readonly diagnostic:
    | { readonly user: UserDiagnostic }
    | { readonly provider: Named<typeof PROVIDER_DIAGNOSTICS> };
  readonly respondingTitle?: string;
  readonly respondingQualifier?: number;
  readonly information?: readonly Pdv[];
}

export type Apdu =
  | Aarq
  | Aare
  | { readonly type: "rlrq"; readonly reason?: number }
  | { readonly type: "rlre"; readonly reason?: number }
  | { readonly type: "abrt"; readonly source: number; readonly diagnostic?: Named<typeof ABORT_DIAGNOSTICS> };

/** Takes a form that we do not use, such as a directory name, and reads it as a value that matches nothing. */
function orOther<T>(type: Codec<T>, other: T): Codec<T> {
  return choice(
    {
      usual: type,
      other: {
        ...mapped(
          opaque,
          () => other,
          () => new Uint8Array(),
        ),
        accepts: () => true,
      },
    },
    () => "usual",
  );
}

const title = (number: number): Codec<string> => optional(explicit(number, orOther(objectId, "")));
const qualifier = (number: number): Codec<number> =>
  optional(explicit(number, orOther(integer32, Number.NaN)));
const information = optional(implicit(30, sequenceOf(pdv.retag(universal(8)))));
const release: Simple<{ reason?: number }> = sequence<{ reason?: number }>(
  { reason: optional(implicit(0, integer32)) },
  "extensible",
);

export const apdu: Codec<Apdu> = tagged<Apdu>({
  aarq: sequence<Omit<Aarq, "type">>(
    {
      contextName: explicit(1, objectId),
      calledTitle: title(2),
      calledQualifier: qualifier(3),
      callingTitle: title(6),
      callingQualifier: qualifier(7),
      requirements: optional(implicit(10, bits)),
      mechanism: optional(implicit(11, objectId)),
      password: optional(explicit(12, orOther(implicit(0, octets), new Uint8Array()))),
      information,
    },
    "extensible",
  ).retag(application(0)),
  aare: sequence<Omit<Aare, "type">>(
    {
      contextName: explicit(1, objectId),
      result: explicit(2, named(RESULTS)),
      diagnostic: explicit(
        3,
        oneOf<Aare["diagnostic"]>({
          user: explicit(1, named(USER_DIAGNOSTICS)),
          provider: explicit(2, named(PROVIDER_DIAGNOSTICS)),
        }),
      ),
      respondingTitle: title(4),
      respondingQualifier: qualifier(5),
      information,
    },
    "extensible",
  ).retag(application(1)),
  rlrq: release.retag(application(2)),
  rlre: release.retag(application(3)),
  abrt: sequence<Omit<Extract<Apdu, { type: "abrt" }>, "type">>(
    { source: implicit(0, integer32), diagnostic: optional(implicit(1, named(ABORT_DIAGNOSTICS))) },
    "extensible",
  ).retag(application(4)),
});
