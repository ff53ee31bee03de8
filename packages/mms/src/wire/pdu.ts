import { FieldloomError } from "@fieldloom/core/internal";
import {
  type Codec,
  decode,
  field,
  implicit,
  mapped,
  optional,
  type Simple,
  sequence,
  sequenceOf,
  simple,
  tagged,
} from "../ber/codec.js";
import { bits, integer32, nothing, unsigned32 } from "../ber/primitives.js";
import { context, Reader } from "../ber/reader.js";
import { badValue } from "../errors.js";
import { SERVICES, vmdStatus } from "./bodies.js";
import {
  PARAMETER_NAMES,
  type RejectReason,
  rejectReason,
  SERVICE_NAMES,
  type ServiceError,
  serviceError,
} from "./codes.js";
import { type AccessResult, accessResult } from "./data.js";
import { access, type VariableAccess } from "./variable.js";

export interface Initiate {
  readonly pduSize?: number;
  readonly outstandingCalling: number;
  readonly outstandingCalled: number;
  readonly nesting?: number;
  readonly detail: {
    readonly version: number;
    readonly parameters: readonly string[];
    readonly services: readonly string[];
  };
}

/** An InformationReport. */
export interface Report {
  readonly access: VariableAccess;
  readonly results: readonly AccessResult[];
}

/** `body` is absent where the service is not one of ours, or a request has modifiers. */
interface Confirmed {
  readonly invokeId: number;
  readonly service: string;
  readonly hasModifiers?: true;
  readonly body?: unknown;
}

export type MmsPdu =
  | ({ readonly type: "request" } & Confirmed)
  | ({ readonly type: "response" } & Confirmed)
  | {
      readonly type: "error";
      readonly invokeId: number;
      readonly modifier?: number;
      readonly error: ServiceError;
    }
  | { readonly type: "unconfirmed"; readonly service: string; readonly body?: unknown }
  | { readonly type: "reject"; readonly invokeId?: number; readonly reason: RejectReason }
  | { readonly type: "cancel-request"; readonly invokeId: number }
  | { readonly type: "cancel-response"; readonly invokeId: number }
  | { readonly type: "cancel-error"; readonly invokeId: number; readonly error: ServiceError }
  | ({ readonly type: "initiate-request" } & Initiate)
  | ({ readonly type: "initiate-response" } & Initiate)
  | { readonly type: "initiate-error"; readonly error: ServiceError }
  | { readonly type: "conclude-request" }
  | { readonly type: "conclude-response" }
  | { readonly type: "conclude-error"; readonly error: ServiceError };

type Body<Type> = Omit<Extract<MmsPdu, { type: Type }>, "type">;

const LAST_CONFIRMED = SERVICE_NAMES.indexOf("fileDirectory");

/** Moves to a service's element, and returns its number. */
function serviceNumber(inner: Reader): number {
  return (inner.tag & 0xff) === 0x80 ? inner.tag >> 8 : inner.fail("a service was expected");
}

function confirmed(side: 0 | 1): Simple<Confirmed> {
  const read = (reader: Reader): Confirmed => {
    const inner = reader.open();
    if (!reader.isConstructed || !inner.next() || !unsigned32.accepts(inner.tag))
      reader.fail("the invoke id is missing");
    const invokeId = unsigned32.read(inner);
    const hasModifiers = inner.next() && side === 0 && MODIFIERS.accepts(inner.tag);
    if (hasModifiers) inner.next();
    const number = serviceNumber(inner);
    const service = number <= LAST_CONFIRMED ? SERVICE_NAMES[number] : `service-${number}`;
    if (hasModifiers) return { invokeId, service, hasModifiers };
    return { invokeId, service, body: SERVICES.get(service)?.[side].read(inner) };
  };
  return simple(context(side), true, read, (writer, { invokeId, service, body }) => {
    const codec = SERVICES.get(service)?.[side];
    if (codec === undefined) throw badValue("one of our services", service);
    codec.write(writer, body);
    unsigned32.write(writer, invokeId);
  });
}

const MODIFIERS = sequenceOf(nothing);
const UNCONFIRMED_NAMES = ["informationReport", "unsolicitedStatus", "eventNotification"];
const UNCONFIRMED: readonly Codec<unknown>[] = [
  implicit(0, sequence<Report>({ access, results: implicit(0, sequenceOf(accessResult)) })),
  implicit(1, vmdStatus),
];

const unconfirmed = simple<Body<"unconfirmed">>(
  context(3),
  true,
  (reader) => {
    const inner = reader.open();
    inner.next();
    const number = serviceNumber(inner);
    return {
      service: UNCONFIRMED_NAMES[number] ?? `service-${number}`,
      body: UNCONFIRMED[number]?.read(inner),
    };
  },
  (writer, { service, body }) => UNCONFIRMED[UNCONFIRMED_NAMES.indexOf(service)].write(writer, body),
);

const options = (number: number, names: readonly string[]): Codec<readonly string[]> =>
  mapped(
    implicit(number, bits),
    (flags): readonly string[] => names.filter((_, bit) => flags[bit]),
    (chosen) => names.map((name) => chosen.includes(name)),
  );

const initiate = sequence<Initiate>(
  {
    pduSize: optional(implicit(0, integer32)),
    outstandingCalling: implicit(1, integer32),
    outstandingCalled: implicit(2, integer32),
    nesting: optional(implicit(3, integer32)),
    detail: implicit(
      4,
      sequence<Initiate["detail"]>(
        {
          version: implicit(0, integer32),
          parameters: options(1, PARAMETER_NAMES),
          services: options(2, SERVICE_NAMES),
        },
        "extensible",
      ),
    ),
  },
  "extensible",
);

const invokeId = implicit(0, unsigned32);
const bare = (number: number): Codec<object> =>
  mapped(
    implicit(number, nothing),
    () => ({}),
    () => null,
  );

export const mmsPdu: Codec<MmsPdu> = tagged<MmsPdu>({
  request: confirmed(0),
  response: confirmed(1),
  error: implicit(
    2,
    sequence<Body<"error">>({
      invokeId,
      modifier: optional(implicit(1, unsigned32)),
      error: serviceError(2),
    }),
  ),
  unconfirmed,
  reject: implicit(4, sequence<Body<"reject">>({ invokeId: optional(invokeId), reason: rejectReason })),
  "cancel-request": field("invokeId", implicit(5, unsigned32)),
  "cancel-response": field("invokeId", implicit(6, unsigned32)),
  "cancel-error": implicit(7, sequence<Body<"cancel-error">>({ invokeId, error: serviceError(1) })),
  "initiate-request": implicit(8, initiate),
  "initiate-response": implicit(9, initiate),
  "initiate-error": field("error", serviceError(10)),
  "conclude-request": bare(11),
  "conclude-response": bare(12),
  "conclude-error": field("error", serviceError(13)),
});

/** A PDU that cannot be read, and what a Reject should say of it. A broken Reject gets none. */
export interface BrokenPdu {
  readonly type: "broken";
  readonly error: FieldloomError;
  readonly invokeId?: number;
  readonly reason?: RejectReason;
}

/** By the PDU's tag. */
const INVALID: readonly (RejectReason | undefined)[] = [
  ["request", "invalid-argument"],
  ["response", "invalid-result"],
  ["error", "invalid-service-error"],
  ["unconfirmed", "invalid-argument"],
];

function diagnose(bytes: Uint8Array, error: FieldloomError): BrokenPdu {
  if ((bytes[0] & 0xdf) === 0x84) return { type: "broken", error };
  try {
    const reader = new Reader(bytes);
    if (reader.next() && !mmsPdu.accepts(reader.tag))
      return { type: "broken", error, reason: ["pdu", "unknown-pdu-type"] };
    const reason = INVALID[reader.tag >> 8];
    const inner = reader.open();
    if (reason?.[0] === "unconfirmed") return { type: "broken", error, reason };
    if (reason && inner.next() && (reason[0] === "error" ? invokeId : unsigned32).accepts(inner.tag)) {
      return { type: "broken", error, reason, invokeId: unsigned32.read(inner) };
    }
  } catch {
    // Not even its outline can be read.
  }
  return { type: "broken", error, reason: ["pdu", "invalid-pdu"] };
}

export function readPdu(bytes: Uint8Array): MmsPdu | BrokenPdu {
  try {
    return decode(mmsPdu, bytes);
  } catch (error) {
    if (!(error instanceof FieldloomError)) throw error;
    return diagnose(bytes, error);
  }
}
