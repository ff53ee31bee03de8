// How each service's request and response are encoded.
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
} from "../ber/codec.js";
import {
  bits,
  boolean,
  integer32,
  named,
  nothing,
  objectId,
  octets,
  unsigned32,
  visibleString,
} from "../ber/primitives.js";
import { universal } from "../ber/reader.js";
import { pdv } from "../presentation/ppdu.js";
import { type DataAccessError, dataAccessError, programState, SERVICE_NAMES, serviceError } from "./codes.js";
import { accessResult, data } from "./data.js";
import { objectName } from "./name.js";
import {
  CLASSES,
  DELETE_SCOPES,
  DOMAIN_STATES,
  type DomainAttributes,
  type Identity,
  LOGICAL,
  type Page,
  PHYSICAL,
  type ProgramAttributes,
  type RequestOf,
  type ResponseOf,
  type Segment,
  type Service,
  type VmdStatus,
} from "./services.js";
import { typeSpecification } from "./type.js";
import { access, address, variableSpecs } from "./variable.js";

const text = (number: number): Codec<string> => implicit(number, visibleString);
const texts = (number: number): Codec<readonly string[]> => implicit(number, sequenceOf(visibleString));
const flag = (number: number): Codec<boolean> => implicit(number, boolean);
const constant = <T>(number: number, value: T): Codec<T> =>
  mapped(
    implicit(number, nothing),
    () => value,
    () => null,
  );
/** Later editions add fields to responses. */
const result = <T>(fields: Parameters<typeof sequence<T>>[0]): Simple<T> => sequence(fields, "extensible");

export const vmdStatus: Simple<VmdStatus> = result<VmdStatus>({
  logical: implicit(0, named(LOGICAL)),
  physical: implicit(1, named(PHYSICAL)),
  detail: optional(implicit(2, bits)),
});

const moreFollows = optional(flag(1), true);
const page = result<Page>({ names: texts(0), moreFollows });
const coded = mapped(
  pdv.retag(universal(8)),
  ({ bytes }): Uint8Array => new Uint8Array(bytes),
  (bytes) => ({ bytes }),
);
const segment = result<Segment>({
  bytes: choice({ plain: implicit(0, octets), coded }, () => "plain"),
  moreFollows,
});

const scope = choice<string>({ "": constant(0, ""), domain: text(1), "@": constant(2, "@") }, (name) =>
  name === "" || name === "@" ? name : "domain",
);
const writeResult = choice<DataAccessError | null>(
  { failure: implicit(0, dataAccessError), success: implicit(1, nothing) },
  (error) => (error === null ? "success" : "failure"),
);
const startRequest = sequence<RequestOf<"start">>({ name: text(0), argument: optional(text(1)) });
const stopRequest = sequence<RequestOf<"stop">>({ name: text(0) });

const programAttributes = result<ProgramAttributes>({
  state: implicit(0, programState),
  domains: texts(1),
  deletable: flag(2),
  reusable: flag(3),
  monitor: flag(4),
  argument: optional(text(5)),
  executionArgument: optional(text(1)),
});

/** A type that cannot take an implicit tag, because it is a CHOICE, gets an explicit one. */
const BODIES: { [S in Service]: [Codec<RequestOf<S>>, Codec<ResponseOf<S>>] } = {
  status: [boolean, vmdStatus],
  getNameList: [
    sequence<RequestOf<"getNameList">>({
      objectClass: explicit(0, implicit(0, named(CLASSES))),
      scope: explicit(1, scope),
      after: optional(text(2)),
    }),
    page,
  ],
  identify: [
    nothing,
    result<Identity>({
      vendor: text(0),
      model: text(1),
      revision: text(2),
      syntaxes: optional(implicit(3, sequenceOf(objectId))),
    }),
  ],
  getCapabilityList: [sequence<RequestOf<"getCapabilityList">>({ after: optional(visibleString) }), page],
  read: [
    sequence<RequestOf<"read">>({ withAccess: optional(flag(0), false), access: explicit(1, access) }),
    result<ResponseOf<"read">>({
      access: optional(explicit(0, access)),
      results: implicit(1, sequenceOf(accessResult)),
    }),
  ],
  write: [
    sequence<RequestOf<"write">>({ access, data: implicit(0, sequenceOf(data)) }),
    sequenceOf(writeResult),
  ],
  getVariableAccessAttributes: [
    oneOf<RequestOf<"getVariableAccessAttributes">>({
      name: explicit(0, objectName),
      address: explicit(1, address),
    }),
    result<ResponseOf<"getVariableAccessAttributes">>({
      deletable: flag(0),
      address: optional(explicit(1, address)),
      type: explicit(2, typeSpecification),
    }),
  ],
  defineNamedVariableList: [
    sequence<RequestOf<"defineNamedVariableList">>({
      name: objectName,
      variables: implicit(0, variableSpecs),
    }),
    nothing,
  ],
  getNamedVariableListAttributes: [
    objectName,
    result<ResponseOf<"getNamedVariableListAttributes">>({
      deletable: flag(0),
      variables: implicit(1, variableSpecs),
    }),
  ],
  deleteNamedVariableList: [
    sequence<RequestOf<"deleteNamedVariableList">>({
      scope: optional(implicit(0, named(DELETE_SCOPES))),
      names: optional(implicit(1, sequenceOf(objectName))),
      domain: optional(text(2)),
    }),
    result({ matched: implicit(0, unsigned32), deleted: implicit(1, unsigned32) }),
  ],
  initiateDownloadSequence: [
    sequence({ domain: text(0), capabilities: texts(1), sharable: flag(2) }),
    nothing,
  ],
  downloadSegment: [visibleString, segment],
  terminateDownloadSequence: [
    sequence<RequestOf<"terminateDownloadSequence">>({ domain: text(0), discard: optional(serviceError(1)) }),
    nothing,
  ],
  initiateUploadSequence: [visibleString, result({ id: implicit(0, integer32), capabilities: texts(1) })],
  uploadSegment: [integer32, segment],
  terminateUploadSequence: [integer32, nothing],
  deleteDomain: [visibleString, nothing],
  getDomainAttributes: [
    visibleString,
    result<DomainAttributes>({
      capabilities: texts(0),
      state: implicit(1, named(DOMAIN_STATES)),
      deletable: flag(2),
      sharable: flag(3),
      programs: texts(4),
      uploads: implicit(5, integer32),
    }),
  ],
  createProgramInvocation: [
    sequence<RequestOf<"createProgramInvocation">>({
      name: text(0),
      domains: texts(1),
      reusable: optional(flag(2), true),
      monitor: optional(flag(3)),
    }),
    nothing,
  ],
  deleteProgramInvocation: [visibleString, nothing],
  start: [startRequest, nothing],
  stop: [stopRequest, nothing],
  resume: [startRequest, nothing],
  reset: [stopRequest, nothing],
  getProgramInvocationAttributes: [visibleString, programAttributes],
};

/** By service, its request and its response under the service's own tag. */
export const SERVICES: ReadonlyMap<string, readonly Codec<unknown>[]> = new Map(
  Object.entries(BODIES).map(([name, bodies]) => {
    const number = SERVICE_NAMES.indexOf(name);
    return [
      name,
      (bodies as Codec<unknown>[]).map((body) =>
        "retag" in body ? implicit(number, body as Simple<unknown>) : explicit(number, body),
      ),
    ];
  }),
);

/** Every service that Fieldloom speaks, as a peer announces them. */
export const OUR_SERVICES: readonly string[] = [
  ...SERVICES.keys(),
  "unsolicitedStatus",
  "informationReport",
  "conclude",
  "cancel",
];
